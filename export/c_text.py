"""Users' names as C identifiers and strings, which can never be read as anything else."""

import re
import string
from collections.abc import Sequence

_PLAIN = frozenset((string.ascii_letters + string.digits + " +,-.:=_()[]").encode())
_MAX_STEM_CHARACTERS = 24


def identifier_stem(name: str) -> str:
    """Lower-case letters, digits and single underscores. It may be empty, so give it a prefix."""
    words = re.findall("[a-z0-9]+", name.lower())
    return "_".join(words)[:_MAX_STEM_CHARACTERS].rstrip("_")


def unique_stems(names: Sequence[str]) -> list[str]:
    """If any two would be the same, or one empty, each starts with its index."""
    stems = [identifier_stem(name) for name in names]
    if all(stems) and len(set(stems)) == len(stems):
        return stems
    return [f"{index}_{stem}".rstrip("_") for index, stem in enumerate(stems)]


def string_literal(text: str) -> str:
    """UTF-8, with an octal escape for whatever could end it, or start a trigraph or a comment."""
    return '"' + "".join(chr(b) if b in _PLAIN else f"\\{b:03o}" for b in text.encode()) + '"'
