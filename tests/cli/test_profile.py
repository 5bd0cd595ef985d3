"""What `profile` says of delays and of two models. Chips are in tests/export/chips."""

import json
import re
from pathlib import Path

import pytest

from rolandic.edge import load_model, save_model
from rolandic.edge.profiling import feature_costs
from tests.subject import quick_model, session

OLD_MODEL = Path(__file__).parents[1] / "samples/trained-v1-tangent.json"


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "me.json"
    save_model(quick_model(session(trials_per_class=8)), path)
    return path


def test_the_delay_to_the_command_is_that_of_validation_and_can_be_limited(rolandic, trained):
    delay_s = json.loads(rolandic("inspect", trained, "--json").stdout)["validation"][
        "time_to_command_s"
    ]
    shown = rolandic("profile", trained, "--hops", 10, "--budget", f"delay={delay_s}s").stdout
    assert re.search(
        rf"Label .* rhythm changes.*Command +{delay_s:.2f} s after the cue", shown, re.S
    )
    over = rolandic("profile", trained, "--budget", f"delay={delay_s - 0.05}", fails=True).stderr
    assert f"a command comes {delay_s:.2f} s after its cue" in over
    assert "--profile" not in over


def test_a_model_of_format_1_is_profiled_but_held_to_no_delay(rolandic):
    shown = rolandic("profile", OLD_MODEL, "--hops", 10).stdout
    assert re.search("Command +not measured", shown)
    refusal = rolandic("profile", OLD_MODEL, "--budget", "delay=9s", fails=True).stderr
    assert "does not say how long its commands take" in refusal


def test_two_models_are_set_side_by_side_and_both_held_to_the_budget(rolandic, trained):
    result = rolandic("profile", trained, OLD_MODEL, "--hops", 10, "--budget", "1ns", fails=True)
    first, second = (feature_costs(load_model(p)).hop.multiply_adds for p in (trained, OLD_MODEL))
    assert re.search(
        rf"Multiply-adds +{first:,} +{second:,} +{second / first:.2f}\n", result.stdout
    )
    assert re.search(r"Delay to the command, s +[\d.]+ +-\n", result.stdout)
    assert "not trained on the same recordings" in " ".join(result.stdout.split())
    assert re.findall(r"(\S+) is over its budget", result.stderr) == [str(trained), str(OLD_MODEL)]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--budget flash=16KB", "Add --target"),
        ("--target cortex-m3 --budget 2ms", "cannot be timed"),
        ("--target cortex-m3 --engine numpy", "for timing this machine"),
        ("--budget dely=1s", "Did you mean delay?"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(rolandic, flags, complaint):
    assert complaint in rolandic("profile", OLD_MODEL, *flags.split(), fails=True).stderr
