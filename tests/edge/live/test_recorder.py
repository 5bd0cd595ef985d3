import sys
import threading
import time
from contextlib import suppress
from itertools import count

import pytest

from rolandic.edge.live import recorder
from rolandic.edge.live.recorder import Recorder
from rolandic.edge.live.stream import Stream
from rolandic.edge.recordings import Event, Recording, read_recording
from rolandic.edge.sources import ReplaySource
from rolandic.edge.sources.source import Chunk
from tests.models import ELECTRODES, noise

SECOND = Chunk(noise(2)[:200])


def open_recorder(path, fast=True):
    source = ReplaySource(Recording("noise", 200, ELECTRODES, SECOND.samples_uv), fast)
    return Recorder(path, Stream(source, ELECTRODES))


def interrupting_at(step):
    """A tracer that raises as Ctrl-C does, after letting the other threads run."""
    steps = iter(range(step))

    def trace(frame, event, argument):
        if event == "line" and next(steps, None) is None:
            time.sleep(0.01)
            raise KeyboardInterrupt
        return trace

    return trace


def test_ctrl_c_at_any_line_of_add_still_lets_the_file_close(tmp_path):
    uninterrupted = []

    def record(step):
        with open_recorder(tmp_path / f"{step}.bdf") as own:
            time.sleep(0.01)  # The writer goes to sleep.
            with suppress(KeyboardInterrupt):
                sys.settrace(interrupting_at(step))
                own.add(Event(0, "left"))
                sys.settrace(None)
                uninterrupted.append(step)
            time.sleep(0.01)

    for step in count():
        thread = threading.Thread(target=record, args=(step,), daemon=True)
        thread.start()
        thread.join(20)
        assert not thread.is_alive(), step
        if uninterrupted:
            break
    assert step > 2


def test_a_backlog_holds_up_a_file_and_fails_a_headset(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_MOST_CHUNKS_WAITING", 2)
    with open_recorder(tmp_path / "file.bdf") as own:
        for _ in range(20):
            own.add(SECOND)
    assert len(read_recording(tmp_path / "file.bdf").samples_uv) == 4000

    own = open_recorder(tmp_path / "headset.bdf", fast=False)
    for _ in range(3):  # Its thread has not been started, as if the disk were stuck.
        own.add(SECOND)
    with pytest.raises(ValueError, match="has stopped answering"), own:
        pass
