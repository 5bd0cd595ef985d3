import pytest

from rolandic.edge import RolandicError
from rolandic.edge.profiling import Budget, Latency, parse_budget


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
    "text", ["", "fast", "-1ms", "0", "nan", "1e999", "2 min", "stage=1ms", "hop=", "1,5ms"]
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
