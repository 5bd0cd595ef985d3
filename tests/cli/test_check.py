import re

from rolandic.firmware_bridge.emulator import CytonEmulator
from tests.running import white_noise
from tests.waiting import wait_for


def test_a_bad_electrode_is_shown_and_fails_the_check(rolandic):
    with CytonEmulator(white_noise(), speed=20, impedances_ohm=[20e3, 3e6]) as board:
        check = "check", "--source", f"cyton:{board.port}", "--driver", "serial"
        table = rolandic(*check, "--montage", "C3,C4", fails=True).stdout
        assert re.search(r"C3 .* kΩ .* good\nC4 .* 3\.0 MΩ .* BAD +high impedance", table)
        assert "Ω" not in rolandic(*check, "--montage", "C3,C4", "--no-impedance").stdout
        wait_for(lambda: not board.firmware.streaming)
