import os
import subprocess
import sys
from pathlib import Path

import pytest

from rolandic.cli.commands.demo import _program

BIN = Path(sys.executable).parent


@pytest.mark.parametrize("started_as", [f"{BIN.name}/rolandic", "__main__.py"])
def test_the_suggested_program_is_this_one_though_another_is_on_the_path(
    tmp_path, monkeypatch, started_as
):
    (tmp_path / "rolandic").touch(0o755)
    monkeypatch.chdir(BIN.parent)
    monkeypatch.setattr(sys, "argv", [started_as, "demo"])
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.defpath}")
    assert "emulate" in subprocess.check_output(f"{_program()} --help", shell=True, text=True)


def test_an_active_environment_needs_no_path(monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(BIN / "rolandic"), "demo"])
    monkeypatch.setenv("PATH", str(BIN))
    assert _program() == "rolandic"
