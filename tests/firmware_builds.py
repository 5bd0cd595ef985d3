"""The exported firmware, built with its own Makefile and run on an emulated Cyton's port."""

import itertools
import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

from rolandic.export.c_library import write_library
from tests.running import Running

STRICT = "-Werror -Wshadow -Wconversion -Wdouble-promotion"
MPS2_HZ = 25_000_000


def build(model, folder, target, *variables, flags="-O0"):
    """Export the model, make the target, and give its path."""
    write_library(model, folder)
    made = subprocess.run(
        _make(folder / "firmware", target, f"CFLAGS={STRICT} {flags}", *variables),
        capture_output=True,
        text=True,
    )
    assert (made.returncode, made.stderr) == (0, "")
    return folder / "firmware" / target


def _make(folder, *words):
    return ["env", "-u", "MAKEFLAGS", "make", "--silent", "-C", folder, *words]


@contextmanager
def started(*command):
    """In a process group of its own, so that what `make` starts is ended with it."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, process_group=0, **pipes) as process:
        run = Running(process)
        try:
            yield run
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            run.end(None)


def under_qemu(image, port):
    """QEMU has no model of the MPS2's pins, but it can log what is written to them."""
    logging = f"QEMU_FLAGS=-d unimp -D {_pin_log(image)}"
    _pin_log(image).write_text("")
    return started(*_make(image.parent, "qemu", f"PORT={port}", logging))


def qemu_pins(image):
    """Each value that the pins have had, as a bit for each class."""
    written = r"gpio: .* write \(size 4, offset 0x004, value (\w+)\)"
    return [int(value, 16) for value in re.findall(written, _pin_log(image).read_text())]


def _pin_log(image):
    return Path(image).with_name("pins.log")


def decisions(run):
    """What it has printed so far, but for the lines that tell of a silence."""
    lines = (json.loads(line) for line in run.out if line.endswith("\n"))
    return [line for line in lines if line["state"] != "no_signal"]


def changes(values):
    return [value for value, _ in itertools.groupby(values)]
