"""Keys of the keyboard: down while their class is the command, and otherwise up.

Run as a program, this module releases the keys that it is given.
"""

import logging
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, redirect_stdout
from typing import Any

from rolandic.edge.errors import RolandicError, needs_extra
from rolandic.edge.outputs.assignments import read_assignments
from rolandic.edge.outputs.guard import Guard
from rolandic.edge.outputs.output import Output, Update

log = logging.getLogger(__name__)

# pynput's names, in lower case, and then other usual names for some of them.
_NAMED_KEYS = (
    *("left", "right", "up", "down", "space", "enter", "tab", "esc", "backspace", "delete"),
    *("home", "end", "page_up", "page_down", "shift", "ctrl", "alt"),
    *(f"f{number}" for number in range(1, 13)),
)
_ALIASES = {"return": "enter", "escape": "esc", "pageup": "page_up", "pagedown": "page_down"}
_KEY_PATTERN = f"(?ai:[a-z0-9]|{'|'.join([*_NAMED_KEYS, *_ALIASES])})"
_USES_X = sys.platform not in ("darwin", "win32")


class KeyPresses(Output):
    """`target` gives classes their keys: left=Left,right=Right."""

    def __init__(self, target: str, classes: Sequence[str]) -> None:
        self.name = f"keys:{target}"
        names = self.parse(target, classes)
        self._keyboard, keys = _open_keyboard(names.values())
        self._keys: dict[str | None, Any] = dict(zip(names, keys, strict=True))
        self._held: Any = None
        # A key stays down when the process that pressed it is killed.
        release = [sys.executable, "-P", "-m", __name__, *names.values()]
        self._guard = Guard("keys", release) if os.name == "posix" else None
        if _USES_X and os.environ.get("WAYLAND_DISPLAY"):
            log.warning(
                "This desktop uses Wayland, where only X11 programs get the keys. "
                "If yours does not, log in to an X11 session."
            )

    @staticmethod
    def parse(target: str, classes: Sequence[str]) -> dict[str, str]:
        advice = (
            "a key, which is a letter, a digit, Left, Right, Up, Down, Space, Enter, Tab, Esc, "
            "Backspace, Delete, Home, End, PageUp, PageDown, Shift, Ctrl, Alt or F1 to F12: "
            f"keys:{classes[0]}=Space"
        )
        keys: dict[str, str] = {}
        for name, key in read_assignments(f"keys:{target}", classes, _KEY_PATTERN, advice):
            if name in keys:
                raise RolandicError(f"The output keys:{target} has {name} twice. Give it one key.")
            keys[name] = _ALIASES.get(key.lower(), key.lower())
        return keys

    def is_instant(self, update: Update) -> bool:
        return bool(self._keys.get(update.command) == self._held)

    def send(self, update: Update) -> None:
        key = self._keys.get(update.command)
        if key == self._held:
            return
        if self._held is not None:
            self._keyboard.release(self._held)
        self._held = key  # Noted first, so that a press that fails halfway is still released.
        if key is not None:
            self._keyboard.press(key)

    def close(self) -> None:
        self.send(Update(0))  # If this fails, the guard stays, and tries again.
        if self._guard:
            self._guard.dismiss()


def _open_keyboard(names: Iterable[str]) -> tuple[Any, list[Any]]:
    """pynput's controller, and its key for each name."""
    try:
        # Xlib prints its warnings on standard output, where the JSON lines go.
        with needs_extra("keys", "The keys output"), redirect_stdout(sys.stderr):
            from pynput import keyboard

            controller = keyboard.Controller()
    except ImportError as error:
        raise RolandicError(
            "The keys output cannot reach a desktop. Run rolandic in a terminal on the desktop "
            "whose programs are to get the keys. On Linux, DISPLAY must name its X server."
        ) from error

    def key(name: str) -> Any:
        if name in _NAMED_KEYS:
            return keyboard.Key[name]
        # On X, pynput sends a character as a synthetic event, which games ignore, but a key's
        # code as a real press. The code of a letter or a digit is its ASCII number.
        return keyboard.KeyCode.from_vk(ord(name)) if _USES_X else keyboard.KeyCode.from_char(name)

    return controller, list(map(key, names))


def _release(names: Sequence[str]) -> None:
    keyboard, keys = _open_keyboard(names)
    with ExitStack() as each:  # One that fails does not keep the others down.
        for key in keys:
            each.callback(keyboard.release, key)


if __name__ == "__main__":
    try:
        _release(sys.argv[1:])
    except RolandicError:
        sys.exit("The keys were not released, because their desktop cannot be reached.")
