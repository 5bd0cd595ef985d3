import math
import threading
import time

import pytest

from rolandic.edge.outputs.dispatcher import Dispatcher
from rolandic.edge.outputs.output import Update
from tests.probes import Probe
from tests.waiting import wait_for


def left(sample):
    return Update(sample, "left", {"left": 0.9, "right": 0.1}, "ok", "left")


def raising(error):
    def on_send(update):
        if update.sample < 3:
            raise error

    return on_send


def test_a_stuck_output_holds_up_nothing_and_then_gets_only_the_newest():
    entered, freed = threading.Event(), threading.Event()
    stuck, well = Probe(1, lambda update: (entered.set(), freed.wait())), Probe()
    with Dispatcher([stuck, well]) as dispatcher:
        dispatcher.publish(left(0))
        entered.wait()
        for sample in range(1, 100):
            dispatcher.publish(left(sample))
        wait_for(lambda: len(well.updates) == 100)
        freed.set()
    assert stuck.updates == [left(0), left(99)]
    assert (stuck.closed, well.closed) == (True, True)


def test_a_command_that_waited_until_the_signal_was_lost_is_not_given():
    entered, freed = threading.Event(), threading.Event()
    stuck = Probe(1, lambda update: (entered.set(), freed.wait()))
    with Dispatcher([stuck]) as dispatcher:
        dispatcher.publish(left(1))
        entered.wait()
        dispatcher.publish(left(2))
        dispatcher.deadline = time.monotonic()
        freed.set()
    assert stuck.updates == [left(1), Update(2)]


def test_silence_is_told_once_with_no_help_from_the_publisher():
    probe = Probe()
    with Dispatcher([probe]) as dispatcher:
        for sample in (1, 2):
            dispatcher.deadline = math.inf
            dispatcher.publish(left(sample))
            dispatcher.deadline = time.monotonic() + 0.01
            wait_for(lambda count=2 * sample: len(probe.updates) == count)
            time.sleep(0.05)
    assert probe.updates == [left(1), Update(1), left(2), Update(2)]


def test_instant_sends_keep_their_order_and_are_still_watched():
    probe = Probe()
    probe.is_instant = lambda update: update.sample % 50 > 0
    with Dispatcher([probe]) as dispatcher:
        dispatcher.publish(Update(0))
        for sample in range(1, 500):
            dispatcher.publish(left(sample))
            time.sleep(0.0001)
        wait_for(lambda: len(probe.updates) == 500)
        dispatcher.deadline = time.monotonic()
        wait_for(lambda: len(probe.updates) == 501)
    assert probe.updates == [Update(0), *map(left, range(1, 500)), Update(499)]


def test_a_heartbeat_repeats_the_last_update_and_then_the_silence():
    probe = Probe(1)
    probe.heartbeat_s = 0.01
    with Dispatcher([probe]) as dispatcher:
        dispatcher.publish(left(1))
        wait_for(lambda: probe.updates.count(left(1)) > 2)
        dispatcher.deadline = time.monotonic()
        wait_for(lambda: probe.updates.count(Update(1)) > 2)


def test_a_failing_output_is_reported_once_and_tried_again(caplog):
    caplog.set_level("INFO", "rolandic")
    probe = Probe(on_send=raising(OSError("unplugged")))
    with Dispatcher([probe]) as dispatcher:
        for sample in range(5):
            dispatcher.publish(left(sample))
    assert probe.updates == [left(3), left(4)]
    assert caplog.messages == [
        "The output probe failed, and decoding goes on without it: unplugged",
        "The output probe works again.",
    ]


def test_a_run_is_abandoned_only_when_every_receiver_has_left():
    for others, abandoned in (([], True), ([Probe()], False)):
        with Dispatcher([Probe(on_send=raising(BrokenPipeError())), *others]) as dispatcher:
            dispatcher.publish(left(0))
        assert dispatcher.abandoned == abandoned


def test_lines_of_a_file_that_cannot_be_written_end_the_run():
    probe = Probe(on_send=raising(OSError("full")))
    with pytest.raises(OSError, match="full"), Dispatcher([probe], threaded=False) as dispatcher:
        dispatcher.publish(left(0))
    assert probe.closed
