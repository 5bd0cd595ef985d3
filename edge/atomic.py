"""Writing a file so that a crash leaves the old one or the new one, never a part."""

import os
from contextlib import suppress
from pathlib import Path

from rolandic.edge.errors import RolandicError


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content`. Text is written as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or pipe must be written to, not replaced.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise RolandicError(
            f"Cannot write {path}: {error.strerror}. Choose another place for it."
        ) from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # There may be no old file, or a disk that has no permissions.
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
