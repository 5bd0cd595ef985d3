"""NumPy's .npz and .npy: trials, or one continuous signal. Nothing is ever unpickled."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.columns import microvolts_in
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.formats.brainflow_raw import read_brainflow_array
from rolandic.edge.recordings.formats.plain_table import sort_by_values
from rolandic.edge.recordings.limits import MAX_COLUMNS, check_values
from rolandic.edge.recordings.markers import MarkerColumn, marker_name
from rolandic.edge.recordings.recording import Event, Gap

Array = NDArray[Any]

_KEYS = {
    "samples": "x data trials epochs eeg signals signal samples samples_uv x_train arr_0",
    "labels": "y labels label targets target markers y_train classes arr_1",
    "events": "events",
    "rate": "rate_hz sfreq fs rate srate sr sample_rate sampling_rate sampling_frequency",
    "channels": "channels ch_names channel_names chans electrodes ch_labels clab",
    "unit": "unit units",
    "tmin": "tmin",
}


def read_arrays(path: Path) -> Contents:
    arrays = _load(path)
    samples = arrays["samples"]
    if samples.dtype.kind not in "fiu" or samples.ndim not in (2, 3) or samples.size == 0:
        raise RolandicError(
            f"The samples in {path.name} are {samples.dtype} of shape {samples.shape}. Save "
            "numbers of shape (trials, channels, samples), or (samples, channels)."
        )
    names = [marker_name(name) for name in arrays.get("channels", np.array([])).ravel()]
    rate_hz = _scalar(path.name, arrays, "rate")
    if samples.ndim == 3:
        lead_in = round(-(_scalar(path.name, arrays, "tmin") or 0) * (rate_hz or 0))
        contents = _trials(path.name, arrays, len(names), max(lead_in, 0))
    else:
        contents = _continuous(path.name, arrays, names)
    if names:
        contents.name_channels(names)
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
    return Contents(
        samples_uv.reshape(-1, n_channels),
        events=[
            Event(start + lead_in, marker, length - lead_in)
            for start, marker in zip(starts, markers, strict=False)
            if lead_in < length
        ],
        gaps=[Gap(start) for start in starts[1:]],
    )


def _load(path: Path) -> dict[str, Array]:
    """The arrays that have a use, by that use."""
    try:
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                return {"samples": _read_array(path.name, "the array", file)}
        with zipfile.ZipFile(path) as archive:
            members = {name.removesuffix(".npy").casefold(): name for name in archive.namelist()}
            arrays = {}
            for use, key in _choose_keys(path.name, list(members)).items():
                with archive.open(members[key]) as member:
                    arrays[use] = _read_array(path.name, key, member)
            return arrays
    except RolandicError:
        raise
    except (
        ValueError,
        EOFError,
        RuntimeError,
        TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise RolandicError(
            f"{path.name} is a damaged or incomplete NumPy or zip file. Copy or save it again."
        ) from error


def _choose_keys(name: str, present: list[str]) -> dict[str, str]:
    if "[content_types].xml" in present or "mimetype" in present:
        raise RolandicError(f"{name} is a spreadsheet's own file. Save the sheet as CSV.")
    chosen = {
        use: found[0]
        for use, keys in _KEYS.items()
        if (found := [key for key in keys.split() if key in present])
    }
    if "samples" not in chosen:
        raise RolandicError(
            f"{name} has no array called X or data; it holds {', '.join(present[:20]) or 'nothing'}"
            ". Save trials with numpy.savez(file, X=..., y=..., rate_hz=..., channels=...), or "
            "unpack it if it is an ordinary zip file."
        )
    return chosen


def _read_array(name: str, key: str, file: Any) -> Array:
    layout = np.lib.format
    is_first_version = layout.read_magic(file) == (1, 0)
    read_header = layout.read_array_header_1_0 if is_first_version else layout.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise RolandicError(
            f"In {name}, {key} holds pickled Python objects, which are never loaded because they "
            "can run code. Save it as numbers or as strings, with .astype(float) or .astype(str)."
        )
    check_values(name, np.prod(shape, dtype=np.float64) * max(dtype.itemsize / 8, 1))
    file.seek(0)
    array: Array = layout.read_array(file, allow_pickle=False)
    return array


def _scalar(name: str, arrays: dict[str, Array], use: str) -> float | None:
    if use not in arrays:
        return None
    array = arrays[use]
    if array.size != 1 or array.dtype.kind not in "fiu" or not abs(array.item()) < 1e9:
        raise RolandicError(f"The {use} in {name} is not one finite number. Save it as one.")
    return float(array.item())


def _trials(name: str, arrays: dict[str, Array], n_names: int, lead_in: int) -> Contents:
    trials, labels = arrays["samples"], arrays.get("labels")
    if labels is None and "events" in arrays:
        labels = _event_rows(name, arrays["events"])[:, -1]
    if labels is not None:
        labels = _one_label_each(name, labels, trials.shape[::2])
        if len(labels) != len(trials):  # MATLAB has the trials last.
            trials = np.moveaxis(trials, -1, 0)
    if _channel_axis(name, trials.shape[1:], n_names) == 1:
        trials = trials.transpose(0, 2, 1)
    return join_trials(trials, [] if labels is None else list(map(marker_name, labels)), lead_in)


def _continuous(name: str, arrays: dict[str, Array], names: list[str]) -> Contents:
    rows = arrays["samples"].astype(np.float64, copy=False)
    if _channel_axis(name, rows.shape, len(names)) == 1:
        rows = rows.T
    contents = None if names else read_brainflow_array(rows)
    if contents is None:
        contents = Contents(np.ascontiguousarray(rows.T))
        contents = contents if names else sort_by_values(contents, range(len(rows)))
    if "labels" in arrays:
        labels = _one_label_each(name, arrays["labels"], rows.shape[1:])
        contents.marker_columns.append(MarkerColumn.of(labels))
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
