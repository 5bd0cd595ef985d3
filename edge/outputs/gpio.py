"""A Raspberry Pi's pins: high while their class is the command, and otherwise low.

Run as a program, this module drives the pins that it is given low.
"""

import subprocess
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from rolandic.edge.errors import RolandicError, needs_extra
from rolandic.edge.outputs.output import Output, Update

_BCM_PINS = {str(number): number for number in range(28)}

# A pin keeps its level when its process is killed. So a shell waits for this process's end of a
# pipe to close, and lowers the pins unless it has been told that they are low.
_GUARD = 'trap "" HUP INT TERM; read -r _ || exec "$@"'


class GpioPins(Output):
    """`target` gives classes their BCM pin numbers: left=17,right=27."""

    def __init__(self, target: str, classes: Sequence[str]) -> None:
        self.name = f"gpio:{target}"
        numbers = self.parse(target, classes)
        self._pins = dict(zip(numbers, _open_low(numbers.values()), strict=True))
        self._command: str | None = None
        lower = [sys.executable, "-P", "-m", __name__, *map(str, numbers.values())]
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "rolandic-gpio-guard", *lower],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )

    @staticmethod
    def parse(target: str, classes: Sequence[str]) -> dict[str, int]:
        numbers: dict[str, int] = {}
        for pair in target.split(","):
            name, _, pin = (part.strip() for part in pair.rpartition("="))
            if name not in classes or pin not in _BCM_PINS:
                raise RolandicError(
                    f"Cannot read {pair!r} in the output gpio:{target}. Give a class of the model "
                    f"({', '.join(classes)}) and a BCM pin from 0 to 27: gpio:{classes[0]}=17."
                )
            if name in numbers or _BCM_PINS[pin] in numbers.values():
                raise RolandicError(
                    f"The output gpio:{target} has a class or pin twice. Give each class its own."
                )
            numbers[name] = _BCM_PINS[pin]
        return numbers

    def is_instant(self, update: Update) -> bool:
        return update.command == self._command

    def send(self, update: Update) -> None:
        if update.command == self._command:
            return
        # Low before high, so that two sides of a motor driver are never on together.
        for pin in self._pins.values():
            pin.off()
        if update.command in self._pins:
            self._pins[update.command].on()
        self._command = update.command

    def close(self) -> None:
        for pin in self._pins.values():
            pin.off()
            pin.close()  # This makes it an input again, as it was at boot.
        self._guard.communicate(b"low\n")


def _open_low(numbers: Iterable[int]) -> list[Any]:
    with needs_extra("gpio", "The gpio output"):
        import gpiozero

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # One for each pin library that it tries in vain.
            return [gpiozero.OutputDevice(number, initial_value=False) for number in numbers]
    except Exception as error:  # Each pin library has errors of its own.
        raise RolandicError(
            f"Cannot use the GPIO pins: {str(error).rstrip('.!')}. They need a Raspberry Pi with "
            "lgpio (see docs/raspberry-pi.md), a user in the group gpio, and no other program on "
            "them. To try without a Pi, set GPIOZERO_PIN_FACTORY=mock."
        ) from error


if __name__ == "__main__":
    for device in _open_low(map(int, sys.argv[1:])):
        device.close()
