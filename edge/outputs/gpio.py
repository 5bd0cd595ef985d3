"""A Raspberry Pi's pins: high while their class is the command, and otherwise low.

Run as a program, this module drives the pins that it is given low. Installed units name it.
"""

import logging
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from rolandic.edge.errors import RolandicError, needs_extra
from rolandic.edge.outputs.assignments import read_assignments
from rolandic.edge.outputs.guard import Guard
from rolandic.edge.outputs.output import Output, Update

log = logging.getLogger(__name__)

_BCM_PINS = {str(number): number for number in range(28)}
_PULLED_UP_PINS = (2, 3)
"""The I²C pins, which have 1.8 kΩ resistors to 3.3 V on every Pi."""


class GpioPins(Output):
    """`target` gives classes their BCM pin numbers: left=17,right=27."""

    def __init__(self, target: str, classes: Sequence[str]) -> None:
        self.name = f"gpio:{target}"
        numbers = pin_numbers(target, classes)
        self._pins = dict(zip(numbers, _open_low(numbers.values()), strict=True))
        self._command: str | None = None
        # A pin keeps its level when its process is killed.
        self._guard = Guard("gpio", lowering_command(numbers.values()))

    @staticmethod
    def parse(target: str, classes: Sequence[str]) -> dict[str, int]:
        numbers = pin_numbers(target, classes)
        for name, number in numbers.items():
            if number in _PULLED_UP_PINS:
                log.warning(
                    "GPIO %d has a pull-up resistor on the Pi, so whatever %s drives is ON before "
                    "and after every run, even with a pull-down. Use another pin, such as 17.",
                    number,
                    name,
                )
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
        self._guard.dismiss()


def pin_numbers(target: str, classes: Sequence[str]) -> dict[str, int]:
    """The pin of each class that `target` names."""
    advice = f"a BCM pin from 0 to 27: gpio:{classes[0]}=17"
    numbers: dict[str, int] = {}
    for name, pin in read_assignments(f"gpio:{target}", classes, "|".join(_BCM_PINS), advice):
        number = _BCM_PINS[pin]
        if name in numbers or number in numbers.values():
            raise RolandicError(
                f"The output gpio:{target} has a class or pin twice. Give each class its own."
            )
        numbers[name] = number
    return numbers


def lowering_command(numbers: Iterable[int]) -> list[str]:
    """A program that drives these pins low, for a run that was killed before it could."""
    return [sys.executable, "-P", "-m", __name__, *map(str, numbers)]


def _lower(numbers: Iterable[int]) -> int:
    """Returns an exit status. A pin that fails does not keep the others high."""
    status = 0
    for number in numbers:
        try:
            _open_low([number])[0].close()
        except RolandicError as error:
            print(f"GPIO {number} was not lowered. {error}", file=sys.stderr)
            status = 1
    return status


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
    sys.exit(_lower(map(int, sys.argv[1:])))
