"""The keys output, on a real X server."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import closing, redirect_stdout

import pytest
from Xlib import XK, X
from Xlib.display import Display

from rolandic.firmware_bridge.emulator import CytonEmulator
from tests.running import always_left, running, white_noise
from tests.waiting import wait_for


class Desktop:
    """A window with the focus, as a game has."""

    def __init__(self, name):
        self.environment = os.environ | {"DISPLAY": name}
        with redirect_stdout(sys.stderr):
            self._display = Display(name)
        window = self._display.screen().root.create_window(
            0, 0, 9, 9, 0, X.CopyFromParent, event_mask=X.KeyPressMask | X.KeyReleaseMask
        )
        window.map()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        self._display.sync()

    def code(self, key):
        return self._display.keysym_to_keycode(XK.string_to_keysym(key))

    def held(self):
        bits = self._display.query_keymap()
        return [code for code in range(256) if bits[code // 8] >> code % 8 & 1]

    def events(self):
        """Those that a program takes for a real keyboard's."""
        self._display.sync()
        events = [self._display.next_event() for _ in range(self._display.pending_events())]
        kinds = {X.KeyPress: "down", X.KeyRelease: "up"}
        return [(kinds[e.type], e.detail) for e in events if e.type in kinds and not e.send_event]

    def close(self):
        self._display.close()


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    (tmp_path / "authority").touch()
    monkeypatch.setenv("XAUTHORITY", str(tmp_path / "authority"))
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "64x64x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with closing(Desktop(f":{server.stdout.readline().strip()}")) as desktop:
                yield desktop
        finally:
            server.terminate()


COMMANDS = """
from rolandic.edge.outputs.output import Update
from rolandic.edge.outputs.specs import open_outputs
classes = "left", "hand, right", "up", "rest"
[output] = open_outputs(["keys:left=Left,hand, right=W,up=Return"], classes)
for command in "left", "left", "hand, right", "rest", None, "up":
    output.send(Update(0, command=command))
output.close()
"""


def test_one_key_at_a_time_is_held_while_its_class_is_the_command(desktop):
    done = subprocess.run(
        [sys.executable, "-c", COMMANDS], env=desktop.environment, capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, b""), done.stderr
    keys = "Left", "w", "Return"
    assert desktop.events() == [(way, desktop.code(key)) for key in keys for way in ("down", "up")]


@pytest.mark.parametrize("ending", ["silence", signal.SIGTERM, signal.SIGTSTP, signal.SIGKILL])
def test_the_key_is_released_however_the_command_ends(desktop, tmp_path, ending):
    always_left(tmp_path / "m.json")
    noise, is_silent = white_noise(), False
    with CytonEmulator(lambda n_samples: None if is_silent else noise(n_samples)) as board:
        flags = "--source", f"cyton:{board.port}", "--driver", "serial", "--output", "keys:left=a"
        with running("run", tmp_path / "m.json", *flags, env=desktop.environment) as run:
            wait_for(lambda: desktop.held() == [desktop.code("a")])
            if not (is_silent := ending == "silence"):
                run.end(ending)
            wait_for(lambda: desktop.held() == [])
            assert (run.process.poll() is None) == is_silent


def test_without_a_desktop_there_is_one_error(tmp_path):
    always_left(tmp_path / "m.json")
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    flags = "--source", "simulated", "--driver", "serial", "--output", "keys:left=Left"
    with running("run", tmp_path / "m.json", *flags, env=environment) as run:
        assert run.end(None) == 1
    assert run.err[-1].startswith("Error: The keys output cannot reach a desktop")
