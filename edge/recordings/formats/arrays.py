"""Named arrays, from NumPy or MATLAB: trials, or one continuous signal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import Role, microvolts_in
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.formats.brainflow_raw import read_brainflow_array
from rolandic.edge.recordings.limits import MAX_COLUMNS
from rolandic.edge.recordings.markers import MarkerColumn, marker_name
from rolandic.edge.recordings.recording import Event, Gap
from rolandic.edge.recordings.roles import Column, Stated, apply_stated, channel_columns

Array = NDArray[Any]

_KEYS = {
    "samples": "x data trials epochs eeg signals signal samples samples_uv x_train arr_0 cnt s "
    "eeg_data train_x train_data x_test",
    "channels": "channels ch_names channel_names chans electrodes ch_labels clab hdr.label",
    "labels": "y labels label targets target markers y_train classlabel classes arr_1 train_y "
    "train_labels",
    "events": "events",
    "rate": "rate_hz sfreq fs rate srate sr sample_rate sampling_rate sampling_frequency "
    "sampling_freq",
    "unit": "unit units",
    "tmin": "tmin",
}


def find_key(present: Iterable[str], wanted: str) -> str | None:
    """The first of the wanted keys that is present, in any case and in any struct."""
    plain = {key: "." + key.casefold().replace("_", "") for key in present}
    endings = ("." + key.replace("_", "") for key in wanted.split())
    return next((key for end in endings for key in plain if plain[key].endswith(end)), None)


def choose_keys(present: Iterable[str]) -> dict[str, str]:
    """The key of each array that has a use, by that use."""
    left = list(present)
    chosen: dict[str, str] = {}
    for use, wanted in _KEYS.items():
        if use == "labels" and find_key(chosen.values(), "x_test"):
            wanted = "y_test"
        if (key := find_key(left, wanted)) is not None:
            chosen[use] = key
            left.remove(key)
    return chosen


def left_out_warning(sizes: Mapping[str, int], keys: Mapping[str, str]) -> list[str]:
    """Name the unused arrays that are large enough to be signal, or may be the missing labels."""
    has_markers = "labels" in keys or "events" in keys
    unused = [
        key
        for key, size in sizes.items()
        if key not in keys.values()
        and (size > sizes[keys["samples"]] / 20 or "test" in key.casefold() or not has_markers)
    ]
    if not unused:
        return []
    return [
        f"The samples are those of {keys['samples']}. Left out: {', '.join(unused)[:300]}. To read "
        "other samples or labels, save them in a file of their own as X and y."
    ]


def contents_of_arrays(
    name: str, arrays: Mapping[str, Array], stated: Stated, *, has_trials_last: bool = False
) -> Contents:
    """`arrays` are by their use. MATLAB's habit is to have the trials on the last axis."""
    samples = arrays["samples"]
    if samples.dtype.kind not in "fiu" or samples.ndim not in (2, 3) or samples.size == 0:
        raise RolandicError(
            f"The samples in {name} are {samples.dtype} of shape {samples.shape}. Save "
            "numbers of shape (trials, channels, samples), or (samples, channels)."
        )
    names = [marker_name(label) for label in arrays.get("channels", np.array([])).ravel()]
    rate_hz = _scalar(name, arrays, "rate")
    if samples.ndim == 3:
        lead_in = round(-(_scalar(name, arrays, "tmin") or 0) * (rate_hz or 0))
        contents = _trials(name, arrays, len(names), max(lead_in, 0), has_trials_last)
        contents.columns = channel_columns(names or [""] * contents.samples_uv.shape[1])
        apply_stated(name, contents.columns, stated)
        contents.sort_channels(contents.columns, has_triggers=True)
    else:
        contents = _continuous(name, arrays, names, stated)
    contents.rate_hz = contents.rate_hz if rate_hz is None else rate_hz
    unit = marker_name(arrays["unit"].flat[0]) if arrays.get("unit", np.array([])).size else ""
    contents.samples_uv *= microvolts_in(unit) or 1.0
    contents.unit_stated = microvolts_in(unit) is not None
    return contents


def join_trials(trials_uv: Floats, markers: Sequence[str], lead_in: int = 0) -> Contents:
    """Lay (n_trials, n_channels, n_samples) end to end. Each cue is `lead_in` samples in."""
    n_trials, n_channels, length = trials_uv.shape
    samples_uv = np.array(trials_uv.transpose(0, 2, 1), dtype=np.float64, order="C")
    starts = range(0, n_trials * length, length)
    trials = [Event(start + lead_in, "", length - lead_in) for start in starts if lead_in < length]
    return Contents(
        samples_uv.reshape(-1, n_channels),
        events=[trial._replace(marker=m) for trial, m in zip(trials, markers, strict=False)],
        gaps=[Gap(start) for start in starts[1:]],
        unlabelled=[] if markers else trials,
    )


def _scalar(name: str, arrays: Mapping[str, Array], use: str) -> float | None:
    if use not in arrays:
        return None
    array = arrays[use]
    if array.size != 1 or array.dtype.kind not in "fiu" or not abs(array.item()) < 1e9:
        raise RolandicError(f"The {use} in {name} is not one finite number. Save it as one.")
    return float(array.item())


def _trials(
    name: str, arrays: Mapping[str, Array], n_names: int, lead_in: int, has_trials_last: bool
) -> Contents:
    trials, labels = arrays["samples"], arrays.get("labels")
    shape = trials.shape
    if labels is None and "events" in arrays:
        labels = _event_rows(name, arrays["events"])[:, -1]
    # An axis that is far longer than the others is time.
    axes = [2, 0] if has_trials_last and shape[2] < 5 * max(shape[:2]) else [0, 2]
    if labels is not None:
        labels = _one_label_each(name, labels, tuple(shape[axis] for axis in axes))
        axes = [axis for axis in axes if shape[axis] == len(labels)]
    if len(axes) > 1 and n_names == shape[axes[0]] and shape.count(n_names) == 1:
        del axes[0]
    trials = np.moveaxis(trials, axes[0], 0)
    if _channel_axis(name, trials.shape[1:], n_names) == 1:
        trials = trials.transpose(0, 2, 1)
    markers = [] if labels is None else list(map(marker_name, labels))
    contents = join_trials(trials, markers, lead_in)
    if len(axes) > 1 and has_trials_last:
        contents.warnings.append(
            "The samples were taken as {} trials of {} channels and {} samples. If that is wrong, "
            "save them with a label for each trial.".format(*trials.shape)
        )
    return contents


def _continuous(
    name: str, arrays: Mapping[str, Array], names: list[str], stated: Stated
) -> Contents:
    rows = arrays["samples"].astype(np.float64, copy=False)
    if _channel_axis(name, rows.shape, len(names)) == 1:
        rows = rows.T
    contents = None if names else read_brainflow_array(name, rows, stated)
    if contents is None:
        columns = channel_columns(names) or [Column("", Role.UNKNOWN) for _ in rows]
        contents = Contents(np.ascontiguousarray(rows.T), columns=columns)
        apply_stated(name, columns, stated)
        contents.sort_channels(columns, has_triggers=bool(names))
        if all(column.role is Role.EEG for column in columns) and not names:
            for column in columns:
                column.is_guess = False  # The array's own name said so.
    if "labels" in arrays:
        labels = arrays["labels"]
        if labels.size == 1:  # The file is one trial.
            labels = np.repeat(labels, rows.shape[1])
        labels = _one_label_each(name, labels, rows.shape[1:])
        contents.marker_columns.append(MarkerColumn(column=Column("labels", Role.LABEL)))
        contents.marker_columns[-1].extend(labels)
    if "events" in arrays:
        events = _event_rows(name, arrays["events"])
        contents.events = [Event(int(event[0]), marker_name(event[-1])) for event in events]
    return contents


def _channel_axis(name: str, shape: tuple[int, ...], n_names: int) -> int:
    """Of two axes, the one with a name for each entry, or else the shorter."""
    n_channels = n_names or min(shape)
    if n_channels not in shape:
        raise RolandicError(
            f"{name} names {n_names} channels, but its samples are {shape[0]} by {shape[1]}. "
            "Save one name for each channel."
        )
    if n_channels > MAX_COLUMNS:
        raise RolandicError(f"{name} has over {MAX_COLUMNS:,} channels, which is the limit.")
    return shape.index(n_channels)


def _one_label_each(name: str, labels: Array, lengths: tuple[int, ...]) -> Array:
    labels = np.atleast_1d(labels.squeeze())
    is_one_hot = labels.ndim == 2 and labels.dtype.kind in "biuf" and np.isin(labels, (0, 1)).all()
    if is_one_hot and np.all(labels.sum(axis=1) == 1):
        labels = labels.argmax(axis=1)
    if labels.ndim != 1 or len(labels) not in lengths:
        raise RolandicError(
            f"The labels in {name} have shape {labels.shape}, but {lengths[0]} are needed. Save "
            "one for each trial, or for each sample of a continuous signal."
        )
    return labels


def _event_rows(name: str, events: Array) -> Array:
    is_table = events.ndim == 2 and events.shape[1] in (2, 3) and events.dtype.kind in "fiu"
    if not is_table or not np.all(np.isfinite(events)) or np.any(events[:, 0] % 1):
        raise RolandicError(
            f"The events in {name} are not rows of a whole sample number and a code, as MNE's "
            "are. Save them so, or give them in a table with --events."
        )
    return events
