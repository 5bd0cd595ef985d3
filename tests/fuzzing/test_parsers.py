"""The first few hundred cases of each fuzzer. `make fuzz` runs many more."""

import re
import subprocess
import sys

import pytest

from tests.fuzzing.__main__ import fuzz
from tests.fuzzing.targets import ROOT, TARGETS, WITH_C


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_used_or_refused_with_a_message(name):
    outcomes = fuzz(name, TARGETS[name], range(400))
    assert outcomes["failed"] == 0
    assert outcomes["accepted"] >= 20, "too few cases get past the first check to test much"


def test_the_c_code_stays_in_bounds_and_does_nothing_undefined():
    command = [sys.executable, "-m", "tests.fuzzing", "--sanitize", "--cases", "150"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert tuple(re.findall(r"(\w+): [1-9]\d* accepted", done.stdout)) == WITH_C
