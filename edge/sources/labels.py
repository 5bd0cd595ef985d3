"""The names of a stream's channels, from the labels that it gives them."""

import logging
from collections.abc import Sequence

from rolandic.edge.electrodes import UNUSED, canonical_name
from rolandic.edge.recordings.columns import channel_number
from rolandic.edge.text import printable

log = logging.getLogger(__name__)

_LONGEST_NAME = 64


def channel_names(owner: str, labels: Sequence[str]) -> tuple[str, ...] | None:
    """A name for each label, or None if the labels are no more than numbers."""
    names = [canonical_name(printable(label))[:_LONGEST_NAME] for label in labels]
    used = [name.casefold() for name in names if name != UNUSED]
    if all(not name or channel_number(name) is not None for name in used):
        return None
    names = [name or f"ch{number}" for number, name in enumerate(names, 1)]
    if twice := next((name for name in used if name and used.count(name) > 1), None):
        log.warning("%s has two channels called %s, so its names are not used.", owner, twice)
        return None
    return tuple(names)
