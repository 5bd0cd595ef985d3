"""The exported firmware beside `rolandic run`, on real recordings at a real board's pace.

Each program has a `rolandic emulate` of its own, which plays a person's later recording with the
same faults. The model is trained on the earlier ones. The microcontroller is emulated by QEMU and
must keep up with real time, so the machine should be idle. It fails if any command differs.
"""

import argparse
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.real_data import DAISY_MARKERS, DATA, daisy_files
from rolandic.edge import save_model
from rolandic.train import train_model
from tests.firmware_builds import build, changes, decisions, qemu_pins, started, under_qemu
from tests.running import running
from tests.waiting import wait_for

# The emulator plays its file from the beginning again when the board is started after `reset`.
FAULTS = ("drop@6", "drop:8@8", "truncate@10", "corrupt@12", "silence:0.8@16", "drop:256@22")
FAULTS += ("reset@30.02",)
# Well above the default, so that a short recording has commands to compare.
TRAINING = {"method": "bandpower", "false_per_minute": 8}


def cyton():
    settings = {"montage": "C3,C1,-,-,-,-,C2,C4", "rate_hz": 250}
    return train_model(DATA / "cyton/run1.csv", **settings, **TRAINING), DATA / "cyton/run2.csv"


def daisy():
    *earlier, later = daisy_files("p1")
    return train_model(earlier[-2:], classes=DAISY_MARKERS, **TRAINING), later


class Comparison:
    """One model in each of the three programs."""

    def __init__(self, prepare, folder):
        self.name = prepare.__name__.title()
        self._model, self._recording = prepare()
        self._path = folder / f"{self.name}.json"
        save_model(self._model, self._path)
        self._image = build(self._model, folder / self.name, "firmware.elf", flags="-O2")
        self._program = build(self._model, folder / self.name, "firmware", flags="-O2")

    def start_boards(self, stack):
        def port():
            flags = ("--model", self._path, *(f"--fault={fault}" for fault in FAULTS))
            emulator = stack.enter_context(running("emulate", self._recording, *flags))
            emulator.says("Read it with")
            return wait_for(lambda: emulator.out)[0].strip()

        self._ports = [port() for _ in range(3)]

    def start_programs(self, stack):
        source = ("--source", f"{self.name}:{self._ports[0]}", "--driver", "serial")
        self._python = stack.enter_context(running("run", self._path, *source))
        self._builds = {
            "Cortex-M4F": stack.enter_context(under_qemu(self._image, self._ports[1])),
            "Linux": stack.enter_context(started(self._program, self._ports[2])),
        }

    def report(self):
        """Print a row for each build, and say whether all agreed."""
        sizes = subprocess.check_output(["arm-none-eabi-size", self._image], text=True)
        text, data, zeroed = map(int, sizes.split()[6:9])
        all_agree = True
        for name, run in self._builds.items():
            made = decisions(run)
            pairs = list(zip(decisions(self._python), made, strict=False))
            same = [
                sum(a[key] == b[key] for a, b in pairs) for key in ("state", "label", "command")
            ]
            n_fired = len(list(filter(None, changes(a["command"] for a, _ in pairs))))
            cells = [f"{self.name}, {len(self._model.electrodes)} electrodes", name]
            cells += [f"{count:,}" for count in (len(pairs), *same, n_fired)]
            is_chip = name != "Linux"
            cells += [f"{size:,}" if is_chip else "" for size in (text + data, data + zeroed)]
            print("| " + " | ".join(cells) + " |")
            all_agree &= n_fired > 0 and same[-1] == len(pairs)
            all_agree &= not is_chip or self._pins_follow(made)
        return all_agree

    def _pins_follow(self, made):
        commands = filter(None, changes(line["command"] for line in made))
        high = [1 << self._model.classes.index(command) for command in commands]
        return list(filter(None, qemu_pins(self._image)))[: len(high)] == high


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of real time")
    seconds = parser.parse_args().seconds
    with TemporaryDirectory() as folder:
        comparisons = [Comparison(prepare, Path(folder)) for prepare in (cyton, daisy)]
        with ExitStack() as stack:
            for comparison in comparisons:
                comparison.start_boards(stack)
            for comparison in comparisons:
                comparison.start_programs(stack)
            time.sleep(seconds)
        print(f"An emulated board, with the faults {', '.join(FAULTS)}.\n")
        print(
            "| Board | Build | Hops | Same state | Same label | Same command | Commands given ",
            end="",
        )
        print("| Flash, bytes | RAM without stack, bytes |\n|---|---|" + "--:|" * 7)
        agreed = [comparison.report() for comparison in comparisons]
    if not all(agreed):
        sys.exit("The commands differed, or there were none. A busy machine can cause that.")


if __name__ == "__main__":
    main()
