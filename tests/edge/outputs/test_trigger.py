from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from rolandic.edge.outputs.trigger import Trigger


def commands(labels, dwell, refractory):
    """A letter a decision, a second apart. A dot is no label, and no command."""
    trigger = Trigger(10, dwell, refractory)
    steps = (trigger.step(10 * n, label.strip(".") or None) for n, label in enumerate(labels))
    return "".join(command or "." for command in steps)


def test_a_label_fires_after_the_dwell_and_ends_at_once():
    assert commands("LL.LLLLRRR.", dwell=2, refractory=0) == ".....LL..R."


def test_a_label_waits_for_the_refractory_period():
    assert commands("L.LRRRR", dwell=0, refractory=5) == "L....RR"


def test_a_released_command_dwells_afresh():
    trigger = Trigger(1, 2, 0)
    assert [trigger.step(n, "L") for n in range(3)] == [None, None, "L"]
    trigger.release()
    assert [trigger.step(n, "L") for n in range(3, 6)] == [None, None, "L"]


@given(st.text("LLLR.", max_size=60), st.integers(0, 3), st.integers(0, 6))
def test_every_command_has_dwelt_and_firings_are_apart(labels, dwell, refractory):
    given_out = commands(labels, dwell, refractory)
    for n, command in enumerate(given_out):
        assert command == "." or labels[: n + 1].endswith(command * (dwell + 1))
    firings = [n for n, (was, now) in enumerate(pairwise("." + given_out)) if was != now != "."]
    assert all(later - earlier >= refractory for earlier, later in pairwise(firings))
