"""One line of what `doctor` says."""

import textwrap
from typing import Literal, NamedTuple

_INDENT = 20


class Finding(NamedTuple):
    """Only `fail` stands in the way of a run. Whatever is not `ok` says what to do."""

    status: Literal["ok", "warn", "fail"]
    subject: str
    text: str

    def __str__(self) -> str:
        status = self.status if self.status == "ok" else self.status.upper()
        return textwrap.fill(
            self.text,
            100,
            initial_indent=f"{status:6}{self.subject}".ljust(_INDENT),
            subsequent_indent=" " * _INDENT,
            break_long_words=False,
            break_on_hyphens=False,
        )
