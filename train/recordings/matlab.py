"""MATLAB files, continuous or cut, as the BCI competitions and OpenViBE's converter write them."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.classes import UNKNOWN_CUE
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.formats.arrays import (
    Array,
    choose_keys,
    contents_of_arrays,
    find_key,
    left_out_warning,
)
from rolandic.edge.recordings.label_list import LabelList
from rolandic.edge.recordings.limits import check_values
from rolandic.edge.recordings.markers import marker_name
from rolandic.edge.recordings.recording import Event, Gap
from rolandic.edge.recordings.roles import Stated

Variables = Mapping[str, Array]
"""By their names, with the fields of a struct called as in `mrk.pos`."""

# Where trials start and their classes: in Berlin's files, BNCI Horizon's, and BioSig's header.
_CUES = (("pos", "y"), ("trial", "y"), ("trig", "classlabel"), ("pos", "typ"))
_BERLIN_UV_PER_COUNT = 0.1
_FEWEST_VALUES = 200


def is_eeglab(path: Path) -> bool:
    if path.suffix.casefold() == ".set":
        return True
    with _readable(path):
        names = [name for name, _, _ in io.whosmat(path)]
    return "nbchan" in names or ("EEG" in names and bool(find_key(_load(path)[0], "nbchan")))


def read_matlab(path: Path, stated: Stated) -> Contents:
    runs = _load(path)
    if len(runs) > 1:  # Runs with no trials are of rest and eye movements.
        runs = [run for run in runs if _cue_keys(run)] or runs
    parts = [_read_run(path.name, run, stated) for run in runs]
    return parts[0] if len(parts) == 1 else _joined(path.name, parts)


def read_matlab_labels(path: Path) -> LabelList:
    """The classes in a file of true labels."""
    variables = _load(path)[0]
    vectors = [key for key, array in variables.items() if array.ndim == 1 and array.size]
    key = find_key(vectors, "classlabel true_y") or choose_keys(vectors).get("labels")
    if key is None and len(vectors) != 1:
        raise RolandicError(
            f"{path.name} has no list of labels called classlabel, true_y or y; it holds "
            f"{', '.join(variables)[:300]}. Save the labels under one of those names."
        )
    return LabelList(path.name, list(map(marker_name, variables[key or vectors[0]])))


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RolandicError, MemoryError):
        raise
    except NotImplementedError as error:
        raise RolandicError(
            f"{path.name} is in MATLAB's 7.3 format. Save it again with save(file, '-v7')."
        ) from error
    except Exception as error:  # SciPy meets a damaged file with errors of every type.
        raise RolandicError(
            f"{path.name} is a damaged or incomplete MATLAB file. Copy or save it again."
        ) from error


def _load(path: Path) -> list[Variables]:
    """The variables of each run. Most files are one run, and some hold a cell array of them."""
    with _readable(path):
        check_values(
            path.name, sum(np.prod(shape, dtype=float) for _, shape, _ in io.whosmat(path))
        )
        loaded = io.loadmat(path, simplify_cells=True)
    loaded = {name: value for name, value in loaded.items() if not name.startswith("__")}
    shared = dict(_flattened(loaded))
    for name, value in loaded.items():
        is_structs = isinstance(value, list) and value and all(isinstance(v, dict) for v in value)
        if is_structs and "samples" in choose_keys(value[0]):
            return [shared | dict(_flattened(run, f"{name}.")) for run in value]
    return [shared]


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            yield prefix + name, np.asarray(value)


def _read_run(name: str, variables: Variables, stated: Stated) -> Contents:
    keys, notes = choose_keys(variables), []
    if "samples" not in keys or variables[keys["samples"]].ndim < 2:
        keys["samples"] = _only_signal(name, variables)
        notes.append(f"The variable {keys['samples']} was taken for the samples.")
    samples = variables[keys["samples"]]
    cue_keys = _cue_keys(variables) if samples.ndim == 2 else None
    # Here `classes` is the list of their names.
    if cue_keys or find_key([keys.get("labels", "")], "classes"):
        keys.pop("labels", None)
    arrays = {use: variables[key] for use, key in keys.items() if variables[key].size}
    if find_key([keys["samples"]], "cnt") and samples.dtype == np.int16:
        arrays |= {"samples": samples * _BERLIN_UV_PER_COUNT, "unit": np.array("uV")}
    contents = contents_of_arrays(name, arrays, stated, has_trials_last=True)
    if cue_keys:
        keys["events"] = cue_keys[0]
        contents.events = _cues(name, variables, *cue_keys)
        if not find_key(cue_keys[:1], "pos"):
            notes.append("The markers are where trials start, some seconds before their cues.")
    elif (stims := find_key(variables, "stims")) and (times := find_key(variables, "sampletime")):
        keys |= {"events": stims, "time": times}
        _add_stimulations(name, contents, variables[stims], variables[times])
    sizes = {key: array.size for key, array in variables.items()}
    contents.warnings += notes + left_out_warning(sizes, keys)
    return contents


def _only_signal(name: str, variables: Variables) -> str:
    signals = [
        key
        for key, array in variables.items()
        if array.dtype.kind in "fiu" and array.ndim in (2, 3) and array.size >= _FEWEST_VALUES
    ]
    if len(signals) != 1:
        raise RolandicError(
            f"{name} is a MATLAB file, but it is not clear which variable holds the EEG; it has "
            f"{', '.join(variables)[:300] or 'no arrays'}. Save the samples as X, the labels as y "
            "and the rate as fs."
        )
    return signals[0]


def _cue_keys(variables: Variables) -> tuple[str, str | None] | None:
    """The variable that says where trials start, and the one with their classes if there is one."""
    lists = [key for key, array in variables.items() if array.size and array.ndim < 2]
    found = [(find_key(lists, starts), find_key(variables, classes)) for starts, classes in _CUES]
    pairs = [(starts, classes) for starts, classes in found if starts]
    return next((pair for pair in pairs if pair[1]), next(iter(pairs), None))


def _cues(name: str, variables: Variables, starts_key: str, classes_key: str | None) -> list[Event]:
    starts = np.atleast_1d(variables[starts_key])
    codes = np.atleast_1d(variables[classes_key]) if classes_key else np.full(len(starts), np.nan)
    if codes.ndim == 2 and np.isin(codes, (0, 1)).all():  # A row for each class.
        codes = np.where(codes.any(axis=0), codes.argmax(axis=0) + 1, np.nan)
    is_whole = starts.dtype.kind in "fiu" and np.isfinite(starts).all() and not np.any(starts % 1)
    if codes.shape != starts.shape or not is_whole:
        raise RolandicError(
            f"In {name}, {starts_key} and {classes_key or 'y'} are not a sample's number and a "
            "class for each trial. Correct them, or give the markers in a table with --events."
        )
    markers = list(map(marker_name, codes))
    names = {"nan": UNKNOWN_CUE}
    if key := find_key(variables, "classes classname"):
        listed = list(map(marker_name, variables[key].ravel()))
        numbers = ["-1", "1"] if "-1" in markers else [str(n + 1) for n in range(len(listed))]
        if set(markers) <= {"nan", *numbers} and len(numbers) == len(listed):
            names |= dict(zip(numbers, listed, strict=True))
    # MATLAB counts samples from 1.
    return [Event(int(s) - 1, names.get(m, m)) for s, m in zip(starts, markers, strict=True)]


def _add_stimulations(name: str, contents: Contents, stims: Array, times_s: Array) -> None:
    """OpenViBE's rows of a time, a code and a duration, on the clock of the samples."""
    stims = np.atleast_2d(stims) if stims.size else np.empty((0, 3))
    is_valid = all(a.dtype.kind in "fiu" and np.isfinite(a).all() for a in (stims, times_s))
    is_valid = (
        is_valid and stims.shape[1:] == (3,) and times_s.shape == contents.samples_uv.shape[:1]
    )
    if not is_valid or not contents.rate_hz:
        raise RolandicError(
            f"In {name}, stims, sampleTime and samplingFreq are not as OpenViBE's converter writes "
            "them. Convert the recording again."
        )
    contents.clock = times_s.astype(np.float64)
    for time_s, code, duration_s in stims.tolist():
        contents.stimulate(time_s, duration_s, str(code), contents.clock, contents.rate_hz)


def _joined(name: str, runs: list[Contents]) -> Contents:
    """One after another, with a gap between them."""
    whole = runs[0]
    if len({(run.rate_hz, run.samples_uv.shape[1], *run.labels) for run in runs}) > 1 or any(
        run.marker_columns for run in runs
    ):
        raise RolandicError(
            f"{name} holds {len(runs)} runs that cannot be joined: they differ in rate or "
            "channels, or have a label on every sample. Save each in a file of its own."
        )
    start = len(whole.samples_uv)
    for run in runs[1:]:
        whole.events += [event._replace(sample=start + event.sample) for event in run.events]
        whole.gaps += [Gap(start + row, lost) for row, lost in (Gap(0), *run.gaps)]
        whole.warnings += [warning for warning in run.warnings if warning not in whole.warnings]
        start += len(run.samples_uv)
    whole.samples_uv = np.concatenate([run.samples_uv for run in runs])
    whole.counter, whole.clock, whole.unlabelled = None, None, []
    return whole
