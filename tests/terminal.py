"""A real terminal, which is tmux. Import the fixture into the test's module."""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.waiting import wait_for


class Terminal:
    def __init__(self, folder):
        self.folder = folder

    def tmux(self, *words):
        command = ["tmux", "-u", "-f", "/dev/null", "-S", self.folder / "socket", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def start(self, *arguments, columns=80):
        """The `rolandic` command, in `folder`. Then its status, and whether keys are echoed."""
        command = shlex.join([sys.executable, "-m", "rolandic.cli", *map(str, arguments)])
        script = (
            f"trap : INT; {command}; echo status $?, $(stty -a | grep -ow -- '-*echo'); sleep 600"
        )
        size = "-x", columns, "-y", 30
        self.tmux("new-session", "-d", "-c", self.folder, *size, "sh", "-c", script)

    def shows(self, *texts):
        """The screen and what has scrolled off it, once they hold all of these."""

        def screen():
            return self.tmux("capture-pane", "-p", "-J", "-S", "-")

        def screen_if_so():
            shown = screen()
            return all(text in shown for text in texts) and shown

        try:
            return wait_for(screen_if_so)
        except AssertionError:
            pytest.fail(f"Not all of {texts} came to be in:\n{screen()}")


@pytest.fixture
def terminal():
    if not shutil.which("tmux"):
        pytest.skip("tmux is not installed")
    with tempfile.TemporaryDirectory() as folder:  # A socket's path must be short.
        terminal = Terminal(Path(folder))
        yield terminal
        terminal.tmux("kill-server")
