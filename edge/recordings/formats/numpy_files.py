"""NumPy's .npz and .npy. Nothing is ever unpickled."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.contents import Contents
from rolandic.edge.recordings.formats.arrays import (
    Array,
    choose_keys,
    contents_of_arrays,
    left_out_warning,
)
from rolandic.edge.recordings.limits import check_values
from rolandic.edge.recordings.roles import Stated


def read_arrays(path: Path, stated: Stated) -> Contents:
    if not zipfile.is_zipfile(path):
        return contents_of_arrays(path.name, {"samples": read_npy(path)}, stated)
    with _undamaged(path), zipfile.ZipFile(path) as archive:
        members = {m.filename.removesuffix(".npy"): m for m in archive.infolist()}
        keys, arrays = choose_keys(members), {}
        if "samples" not in keys:
            raise RolandicError(
                f"{path.name} has no array called X or data; it holds {', '.join(members)[:300]}. "
                "Save trials with numpy.savez(file, X=..., y=..., rate_hz=..., channels=...)."
            )
        for use, key in keys.items():
            with archive.open(members[key]) as member:
                arrays[use] = _read_array(path.name, key, member)
    contents = contents_of_arrays(path.name, arrays, stated)
    contents.warnings += left_out_warning({key: m.file_size for key, m in members.items()}, keys)
    return contents


def read_npy(path: Path) -> Array:
    with _undamaged(path), path.open("rb") as file:
        return _read_array(path.name, "the array", file)


@contextmanager
def _undamaged(path: Path) -> Iterator[None]:
    try:
        yield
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
            f"{path.name} is a damaged or incomplete NumPy file. Copy or save it again."
        ) from error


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
