"""FIF, GDF, BrainVision, EEGLAB and whatever else MNE reads."""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from rolandic.edge.arrays import Floats
from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.detection import Format
from rolandic.edge.recordings.formats.numpy_arrays import join_trials
from rolandic.edge.recordings.limits import check_values
from rolandic.edge.recordings.markers import MarkerColumn, marker_name
from rolandic.edge.recordings.signal_checks import looks_like_volts

_SUFFIXES = {
    Format.FIF: (".fif",),
    Format.GDF: (".gdf",),
    Format.BRAINVISION: (".vhdr", ".ahdr"),
    Format.MATLAB: (".set",),
}
# Files that hold part of a recording, and the suffix of the one that describes it.
_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_with_mne(path: Path, kind: Format) -> Contents:
    try:
        with (
            _as_mne_expects(path, kind) as source,
            mne.use_log_level("error"),
            warnings.catch_warnings(action="ignore"),
        ):
            return _contents(path.name, _open(source))
    except (RolandicError, MemoryError):
        raise
    except Exception as error:  # MNE's readers meet a damaged file with errors of every type.
        raise RolandicError(_explain(path, kind, error)) from error


def _explain(path: Path, kind: Format, error: Exception) -> str:
    reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    if kind is Format.OTHER and "Unsupported file type" in reason:
        return (
            f"{path.name} is not a recording in a known format. Unpack it if it is compressed, or "
            "export it as EDF, BDF or CSV."
        )
    if kind is Format.MATLAB and path.suffix.casefold() != ".set":
        return (
            f"{path.name} is a MATLAB file, but not an EEGLAB data set that can be read. Save its "
            "arrays with numpy.savez(file, X=..., y=..., rate_hz=..., channels=...)."
        )
    return (
        f"{path.name} could not be read ({reason}). Check that it was copied whole, with any "
        "files that belong to it."
    )


@contextmanager
def _as_mne_expects(path: Path, kind: Format) -> Iterator[Path]:
    """MNE goes by the extension, so a file with another one is linked under the right name."""
    if kind is Format.OTHER:
        header = path.with_suffix(_PARTS.get(path.suffix.casefold(), path.suffix))
        yield header if header.exists() else path
    elif path.suffix in _SUFFIXES[kind]:
        yield path
    else:
        with TemporaryDirectory() as folder:
            renamed = Path(folder, path.stem + _SUFFIXES[kind][0])
            _link(path, renamed)
            for part in (path.with_suffix(suffix) for suffix in _PARTS):
                if part.exists():
                    _link(part, Path(folder, part.name))
            yield renamed


def _link(path: Path, link: Path) -> None:
    try:
        link.symlink_to(path.resolve())
    except OSError:  # Windows may not allow links.
        shutil.copyfile(path, link)


def _open(path: Path) -> Any:
    """Continuous data, or else epochs."""
    try:
        return mne.io.read_raw(path)
    except (ValueError, TypeError) as error:
        if path.suffix == ".set" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        if ".fif" in path.suffixes and "No raw data" in str(error):
            return mne.read_epochs(path, preload=False)
        raise


def _contents(name: str, data: Any) -> Contents:
    rate_hz = float(data.info["sfreq"])
    eeg = mne.pick_types(data.info, eeg=True, exclude=())
    if len(eeg) == 0:
        raise RolandicError(
            f"{name} has no channel of the type EEG among {', '.join(data.ch_names[:20])}. Set "
            "the channel types in MNE, and save it again."
        )
    if isinstance(data, mne.BaseEpochs):
        check_values(name, len(data.events) * len(data.times) * len(eeg))
        names = {code: marker_name(label) for label, code in data.event_id.items()}
        markers = [names[code] for code in data.events[:, 2]]
        contents = join_trials(data.get_data(eeg), markers, max(round(-data.tmin * rate_hz), 0))
    else:
        check_values(name, int(data.n_times) * len(eeg))
        contents = _continuous(data, eeg, rate_hz)
    contents.rate_hz = rate_hz
    contents.name_channels([data.ch_names[index] for index in eeg])
    _to_microvolts(contents)
    if bad := [channel for channel in contents.labels if channel in data.info["bads"]]:
        contents.warnings.append(
            f"The file marks {', '.join(bad)} as bad. To leave a channel out, put - for it in "
            "--montage."
        )
    return contents


def _continuous(raw: Any, eeg: Any, rate_hz: float) -> Contents:
    contents = Contents(np.ascontiguousarray(raw.get_data(eeg).T))
    if Path(raw.filenames[0]).suffix == ".gdf":
        _restore_missing(contents.samples_uv, raw._raw_extras[0], eeg)
    for index in mne.pick_types(raw.info, stim=True, exclude=()):
        codes = raw.get_data([index])[0]
        # BrainFlow's example divides every row by a million, and often the marker row with them.
        if 0 < np.nanmax(np.abs(codes)) < 0.01:
            codes = np.round(codes * 1e6, 3)
        contents.marker_columns.append(MarkerColumn.of(codes, is_trigger=True))
    notes = raw.annotations
    onsets_s = notes.onset - raw.first_time
    contents.annotate(zip(onsets_s, notes.duration, notes.description, strict=True), rate_hz)
    return contents


def _restore_missing(samples_v: Floats, header: dict[str, Any], eeg: Any) -> None:
    """GDF stores a missing sample as a count outside its range, which MNE takes for a voltage."""
    for channel_v, index in zip(samples_v.T, eeg, strict=True):
        counts = (channel_v / header["units"][index] - header["offsets"][index]) / header["cal"][
            index
        ]
        low, high = header["digital_min"][index] - 0.5, header["digital_max"][index] + 0.5
        is_outside = (counts < low) | (counts > high)
        if is_outside.mean() < 0.1:  # Any more, and it is the header's range that is wrong.
            channel_v[is_outside] = np.nan


def _to_microvolts(contents: Contents) -> None:
    """MNE gives volts, unless whoever saved the file handed it µV."""
    if looks_like_volts(contents.samples_uv, scale=1e-6):
        contents.warnings.append(
            "The file says volts, but the values are a million times too large for that scale. "
            "They were read as µV."
        )
    else:
        contents.samples_uv *= 1e6
