"""Cues in a terminal: large and centred on a screen, and a line a trial anywhere else."""

import logging
import os
import sys
from typing import Self

from rolandic.edge.live.prompts import Prompt
from rolandic.edge.outputs.output import Update

log = logging.getLogger(__name__)

_ARROW = ("  #      ", " ##      ", "#########", " ##      ", "  #      ")
_CROSS = ("", "#", "###", "#", "")
_SIGNS = {
    "left": _ARROW,
    "right": tuple(row[::-1] for row in _ARROW),
    "feet": ("#", "#", "#####", "###", "#"),
    "rest": ("###", "#   #", "#   #", "#   #", "###"),
}
_ENTER_SCREEN, _LEAVE_SCREEN = "\x1b[?1049h\x1b[?25l", "\x1b[?25h\x1b[?1049l"
_HOME, _CLEAR_LINE, _CLEAR_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"


class CueTerminal:
    """Shows cues on standard error, and puts the screen back as it was on leaving."""

    def __init__(self) -> None:
        self._is_screen = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shown: object = None

    def show(self, prompt: Prompt, has_signal: bool, feedback: Update | None) -> None:
        if self._is_screen:
            picture = _picture(_lines(prompt, has_signal, feedback))
            if picture != self._shown:
                self._shown = picture
                self._write(picture)
        elif prompt != self._shown:
            self._shown = prompt
            if prompt.phase == "imagine":
                log.info("Trial %d of %d: %s", prompt.trial, prompt.trials, prompt.text)
            elif prompt.phase in ("pause", "free"):
                log.info("%s. %s.", prompt.text, prompt.hint)

    def __enter__(self) -> Self:
        self._write(_ENTER_SCREEN)
        return self

    def __exit__(self, *exception: object) -> None:
        self._write(_LEAVE_SCREEN)

    def _write(self, text: str) -> None:
        if self._is_screen:
            print(text, end="", file=sys.stderr, flush=True)


def _lines(prompt: Prompt, has_signal: bool, feedback: Update | None) -> list[str]:
    sign: tuple[str, ...] = ("",) * len(_CROSS)
    text, hint, decoded = prompt.text, prompt.hint, ""
    if not has_signal:
        text, hint = "No signal", "The trial goes on when the headset is back"
    elif prompt.phase == "ready":
        sign = _CROSS
    elif prompt.phase == "imagine":
        sign, text = _SIGNS.get(text.casefold(), _CROSS), text.upper()
        decoded = f"The model says: {feedback.label or '...'}" if feedback else ""
    blocks = [row.replace(" ", "  ").replace("#", "██") for row in sign]
    return [*blocks, "", text, hint, "", decoded, "", f"Trial {prompt.trial} of {prompt.trials}"]


def _picture(lines: list[str]) -> str:
    columns, rows = os.get_terminal_size(sys.stderr.fileno())
    margin = [""] * ((rows - len(lines)) // 2)
    centred = (line.center(columns - 1).rstrip() + _CLEAR_LINE for line in margin + lines)
    return _HOME + "\n".join(centred) + _CLEAR_BELOW
