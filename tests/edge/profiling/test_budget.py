import math

import pytest

from rolandic.edge import RolandicError
from rolandic.edge.profiling import Budget, Footprint, Latency, parse_budget


@pytest.mark.parametrize(
    ("text", "hop_us", "feature_us"),
    [
        ("2ms", 2000, None),
        (" 500 us", 500, None),
        ("500µs", 500, None),
        ("750", 750, None),
        (".5S", 500_000, None),
        ("1e3ns", 1, None),
        ("feature=300us", None, 300),
        ("hop=2ms,feature=300us", 2000, 300),
        ("features: 0.3ms, 2ms", 2000, 300),
    ],
)
def test_natural_spellings(text, hop_us, feature_us):
    assert parse_budget(text) == Budget(hop_us, feature_us)


@pytest.mark.parametrize(
    ("text", "limits"),
    [
        ("delay=1.5s", {"delay_s": 1.5}),
        ("Delay = 2", {"delay_s": 2}),
        ("delay=1500ms,2ms", {"delay_s": 1.5, "hop_us": 2000}),
        ("stage=1ms,artifacts=5us", {"stage_us": 1000, "stages_us": {"artefacts": 5}}),
        ("all_features=9,features=3", {"stages_us": {"features": 9}, "feature_us": 3}),
        ("instructions=20k,clock=48MHz", {"instructions": 20_000, "clock_hz": 48e6}),
        ("flash=16KB,RAM=4096", {"flash_bytes": 16_384, "ram_bytes": 4096}),
    ],
)
def test_each_key_has_its_own_units(text, limits):
    assert parse_budget(text) == Budget(**limits)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("2ms,dealy=1s", "no key 'dealy'. Did you mean delay?"),
        ("power=3mW", "no key 'power'. Give one of: delay, hop, "),
        ("flash=2ms", "'flash=2ms' is not a size above zero. Give one such as flash=16KB"),
        ("clock=48", "such as clock=48MHz"),
        ("instructions=20,000", "none inside a number"),
        ("ram=1k,ram=2k", "two limits for ram"),
    ],
)
def test_the_part_that_is_wrong_is_named(text, complaint):
    with pytest.raises(RolandicError) as refusal:
        parse_budget(text)
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    "text", ["", "fast", "-1ms", "0", "nan", "1e999", "2 min", "=1ms", "hop=", "1,5ms"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(RolandicError, match="Give"):
        parse_budget(text)


def test_all_that_is_over_is_named_and_nothing_else():
    latency = Latency(2500, {"mu": 300, "beta": 301})
    assert Budget(2000, 300).violations(latency) == [
        "the whole hop takes 2.5 ms at p99, over its budget of 2 ms",
        "the feature beta takes 301 µs at p99, over its budget of 300 µs",
    ]
    assert Budget(hop_us=2500).violations(latency) == Budget().violations(latency) == []


def test_a_stages_own_limit_comes_before_the_one_for_all():
    latency = Latency(99, {"{}": 7}, stages_p99_us={"contact": 6, "features": 20, "classifier": 3})
    assert parse_budget("stage=5,all-features=30,classifier=2,feature=1").violations(latency) == [
        "the stage contact takes 6 µs at p99, over its budget of 5 µs",
        "the stage classifier takes 3 µs at p99, over its budget of 2 µs",
        "the feature {} takes 7 µs at p99, over its budget of 1 µs",
    ]


def test_a_chip_is_held_to_its_own_limits_and_to_the_delay():
    budget = parse_budget("instructions=20k,flash=16KB,ram=4KB,clock=1MHz,delay=2s")
    assert budget.violations(Footprint(20_000, 16_384, 4096, 1e6, command_delay_s=2)) == []
    assert budget.violations(Footprint(20_001, 16_385, 4097, 1.5e6, command_delay_s=2.5)) == [
        "a command comes 2.50 s after its cue at the median, over its budget of 2.00 s",
        "the worst hop takes 20,001 instructions, over its budget of 20,000",
        "the program takes 16,385 bytes of flash, over its budget of 16,384 bytes",
        "the program takes 4,097 bytes of RAM, over its budget of 4,096 bytes",
        "the worst hop needs a clock of 1.50 MHz, over its budget of 1.00 MHz",
    ]


def test_a_model_that_never_answers_is_within_no_delay():
    [violation] = Budget(delay_s=60).violations(Latency(1, {}, command_delay_s=math.inf))
    assert "no cue was answered" in violation
