import os
import threading
from contextlib import contextmanager

import pytest
import serial

from rolandic.firmware_bridge.cyton import control
from rolandic.firmware_bridge.cyton.dongle import Dongle
from rolandic.firmware_bridge.cyton.protocol import IMPEDANCE_TEST, Channel
from rolandic.firmware_bridge.errors import BridgeError, RadioLinkError
from tests.firmware_bridge.boards import quick_board
from tests.waiting import wait_for

MODERN = control.Identity(firmware=3, has_daisy=False)


def test_commands_are_the_documented_ones():
    assert Channel().command(0) == b"x1060110X"
    assert Channel(gain=8).command(9) == b"xW040110X"
    assert Channel(powered=False).command(2) == b"x3161000X"
    assert IMPEDANCE_TEST.command(0) + IMPEDANCE_TEST.lead_off_command(0) == b"x1000010Xz101Z"


@pytest.mark.parametrize("daisy", [False, True])
def test_a_board_left_streaming_in_analog_mode_is_recovered(daisy):
    with quick_board(daisy=daisy) as board:
        with serial.Serial(board.port) as killed:
            killed.write(b"/2x1000110Xb")
            wait_for(lambda: killed.in_waiting > 1000)
        with Dongle(board.port) as dongle:
            assert control.reset(dongle) == (3, daisy)
        assert not board.firmware.streaming
        assert (board.firmware.mode, board.firmware.channels[0].gain) == ("default", 24)


def test_a_board_that_is_off_is_not_blamed_on_the_port():
    with quick_board() as board, Dongle(board.port) as dongle:
        board.radio.board_is_on = False
        with pytest.raises(RadioLinkError, match=r"hears no board.*rolandic doctor"):
            control.reset(dongle)


@contextmanager
def stranger():
    """A port with something other than a dongle on it."""
    near, far = os.openpty()
    try:
        yield os.ttyname(far)
    finally:
        os.close(near)
        os.close(far)


def test_a_port_that_says_nothing_is_no_dongle(monkeypatch):
    monkeypatch.setattr("rolandic.firmware_bridge.cyton.dongle.REPLY_TIMEOUT_S", 0.3)
    with stranger() as port, Dongle(port) as dongle:  # noqa: SIM117
        with pytest.raises(BridgeError, match=r"not answer as an OpenBCI dongle.*said nothing"):
            control.reset(dongle)


def test_a_wait_for_a_reply_can_be_cancelled():
    cancelled = threading.Event()
    with stranger() as port, Dongle(port, cancelled) as dongle:
        threading.Timer(0.05, cancelled.set).start()
        with pytest.raises(BridgeError, match="cancelled"):
            dongle.ask(b"v")


def test_a_garbled_banner_is_shown_with_the_state_of_the_link(monkeypatch):
    with quick_board() as board, Dongle(board.port) as dongle:
        monkeypatch.setattr(board.firmware, "_reset", lambda: b"\x41\xff\xfe$$$")
        with pytest.raises(BridgeError, match=r"link on .* is up.*'A\\xff\\xfe'"):
            control.reset(dongle)


def test_older_firmware_is_not_sent_the_mode_and_rate_commands():
    with quick_board(firmware_version=2) as board, Dongle(board.port) as dongle:
        assert control.reset(dongle).firmware == 2
        assert dongle.ask(b"D") == b"060110$$$"
        assert all(channel.powered and not channel.input for channel in board.firmware.channels)


def test_a_board_left_at_another_rate_can_still_measure_impedance():
    with quick_board() as board, Dongle(board.port) as dongle:
        dongle.ask(b"~4")
        control.configure(dongle.ask, control.reset(dongle), [Channel()], [IMPEDANCE_TEST])
        dongle.send(b"b")
        wait_for(lambda: board.firmware.streaming)
        assert (board.firmware.channels[0].gain, board.firmware.channels[0].lead_off) == (1, True)


def test_only_what_was_not_confirmed_is_sent_again_and_singly():
    replies = [b"Channel set for 1$$$Channel seChannel set for 3$$$", b"", b"Channel set for 2$$$"]
    sent = []

    def ask(commands, n_replies):
        sent.append(commands)
        return replies.pop(0)

    control.configure(ask, MODERN, [Channel()] * 3, [Channel(gain=1)] * 3)
    assert sent == [b"x1000110Xx2000110Xx3000110X", b"x2000110X", b"x2000110X"]


@pytest.mark.parametrize(
    "reply", [b"", b"Failure: too few chars$$$", b"Success: Channel set for 1$$$", b"\xa0\xff"]
)
def test_a_gain_that_is_not_confirmed_is_an_error(reply):
    with pytest.raises(BridgeError, match="did not confirm its channel settings"):
        control.configure(lambda *_: reply, MODERN, [Channel()] * 2, [Channel(), Channel(gain=1)])


def test_firmware_1_keeps_its_unused_channels_on_and_says_so(caplog):
    old = control.Identity(firmware=1, has_daisy=False)
    control.configure(pytest.fail, old, [Channel()], [Channel(powered=False)])
    assert "may stay on" in caplog.text
    with pytest.raises(BridgeError, match=r"firmware 1.*leave out --gain"):
        control.configure(pytest.fail, old, [Channel()], [Channel(gain=8)])


def test_a_scan_finds_a_board_that_is_streaming_and_leaves_it_alone(monkeypatch):
    monkeypatch.setattr("rolandic.firmware_bridge.cyton.dongle.RETUNE_S", 0.02)
    with quick_board(speed=2) as board, Dongle(board.port) as dongle:
        dongle.send(b"b")
        wait_for(lambda: board.firmware.streaming)
        board.radio.board_channel = 3
        assert dongle.scan() == 3
        assert (board.radio.dongle_channel, board.firmware.streaming) == (1, True)
