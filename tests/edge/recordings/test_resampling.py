import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.edge.recordings import Event, Gap, Recording, resample


def resampled(signal_uv, old_hz, new_hz, **fields):
    return resample(Recording("r", old_hz, ("C3",), signal_uv[:, None], **fields), new_hz)


def sine(frequency_hz, rate_hz, seconds=4):
    return 10 * np.sin(2 * np.pi * frequency_hz * np.arange(seconds * rate_hz) / rate_hz + 1)


@pytest.mark.parametrize("frequency_hz", [10, 40])
@pytest.mark.parametrize(("old_hz", "new_hz"), [(250, 125), (125, 250), (160, 250), (512, 125)])
def test_a_rhythm_on_100_mv_keeps_its_size_and_phase(old_hz, new_hz, frequency_hz):
    result = resampled(1e5 + sine(frequency_hz, old_hz), old_hz, new_hz)
    error_uv = np.abs(result.samples_uv[:, 0] - 1e5 - sine(frequency_hz, new_hz))
    assert error_uv[40:-40].max() < 0.005
    assert error_uv.max() < (1 if frequency_hz == 10 else 15)


@pytest.mark.parametrize("frequency_hz", [67, 100, 120])
def test_nothing_folds_down(frequency_hz):
    assert np.abs(resampled(sine(frequency_hz, 250), 250, 125).samples_uv[20:-20]).max() < 0.002


def test_a_flat_channel_stays_flat_and_nothing_crosses_a_gap():
    result = resampled(np.repeat([1e5 / 3, -187_500.02], 101), 250, 160, gaps=(Gap(101, 25),))
    assert result.samples_uv[:, 0].tolist() == [1e5 / 3] * 65 + [-187_500.02] * 65
    assert result.gaps == (Gap(65, 16),)


@pytest.mark.parametrize("at", [0, 500])
def test_nan_stays_local(at):
    signal_uv = sine(10, 250)
    signal_uv[at] = np.nan
    missing = np.flatnonzero(np.isnan(resampled(signal_uv, 250, 125).samples_uv))
    assert at // 2 in missing
    assert np.abs(missing - at // 2).max() <= 17


@given(st.lists(st.integers(1, 90), min_size=1, max_size=5), st.sampled_from([100, 160, 512]))
def test_events_stay_with_their_stretches(lengths, new_hz):
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    events = [Event(start, "whole", n) for start, n in zip(starts, lengths, strict=True)]
    events += [Event(start + n - 1, "last") for start, n in zip(starts, lengths, strict=True)]
    gaps = tuple(map(Gap, starts[1:]))
    result = resampled(np.zeros(sum(lengths)), 250, new_hz, events=tuple(events), gaps=gaps)
    for index, stretch in enumerate(result.stretches()):
        assert result.events[index] == (stretch.start, "whole", stretch.stop - stretch.start)
        assert stretch.stop - 3 <= result.events[len(lengths) + index].sample < stretch.stop
