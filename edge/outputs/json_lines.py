"""A JSON line a decision."""

import json
import sys
from collections.abc import Sequence
from typing import BinaryIO

from rolandic.edge.errors import RolandicError
from rolandic.edge.outputs.output import Output, Update


class JsonLines(Output):
    """Writes to standard output."""

    name = "json"
    backlog = 1024

    def __init__(self, target: str, classes: Sequence[str]) -> None:
        # Past the buffer: a thread that is stuck holding its lock would abort Python's exit.
        self._file: BinaryIO = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)

    @staticmethod
    def parse(target: str, classes: Sequence[str]) -> None:
        if target:
            raise RolandicError(
                f"The output json goes to standard output. For a file, use json > {target}"
            )

    def send(self, update: Update) -> None:
        line = (json.dumps(update._asdict()) + "\n").encode()
        while line:
            written = self._file.write(line)
            if not written:
                raise BlockingIOError("standard output is full")
            line = line[written:]
