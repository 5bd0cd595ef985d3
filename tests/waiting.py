"""Waiting for another thread or process, with no guess at how long it needs."""

import time


def wait_for(condition, patience_s=60):
    """The first value of `condition()` that is true."""
    give_up = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.01)
    return value
