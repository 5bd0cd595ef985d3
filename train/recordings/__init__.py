"""Readers for every format, with the libraries of the train extra."""

from collections.abc import Sequence
from pathlib import Path

from rolandic.edge import recordings
from rolandic.edge.electrodes import canonical_name
from rolandic.edge.recordings import Event, Recording, marker_name
from rolandic.edge.recordings.reading import with_montage


def read_recording(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    montage: Sequence[str] | None = None,
    events: str | Path | None = None,
    default_rate_hz: float | None = None,
    default_montage: Sequence[str] | None = None,
) -> Recording:
    """Read a recording in any format."""
    if Path(path).suffix not in (".fif", ".edf", ".gdf", ".bdf"):
        return recordings.read_recording(
            path, rate_hz=rate_hz, montage=montage, default_rate_hz=default_rate_hz,
            default_montage=default_montage,
        )
    import mne

    raw = mne.io.read_raw(path, preload=True, verbose="error")
    rate = raw.info["sfreq"]
    found = [
        Event(round(a["onset"] * rate) - raw.first_samp, marker_name(a["description"]), round(a["duration"] * rate))
        for a in raw.annotations
    ]
    if "stim" in raw:
        steps = mne.find_events(raw, shortest_event=1, verbose="error")
        found += [Event(int(s) - raw.first_samp, str(code)) for s, _, code in steps]
    raw.pick("eeg")
    names = tuple(canonical_name(name) for name in raw.ch_names)
    samples = raw.get_data().T * 1e6
    return with_montage(Recording(Path(path).name, rate, names, samples, tuple(sorted(found))), montage)
