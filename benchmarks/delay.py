"""What `train --budget delay=` gives on later recordings, beside the model with no budget.

Usage: python -m benchmarks.delay [SECONDS [PEOPLE]], where PEOPLE is a regular expression.
"""

import sys
from functools import partial

from benchmarks.people import for_each_person
from benchmarks.tables import print_table
from rolandic.edge import RolandicError
from rolandic.train import evaluate_model


def figures(person, **options):
    """The window, and then hits and delay as validated and on the later recordings."""
    try:
        model = person.train(**options)
    except RolandicError:
        return ["refused", "", "", "", "", ""]
    validated = model.training.findings.validation.commands
    later = evaluate_model(model, person.later)
    return [
        model.span_hops * model.hop_s,
        f"{100 * validated.hits:.0f} % of {validated.cues}",
        f"{validated.time_to_command_s or float('nan'):.2f}",
        f"{100 * later.hits:.0f} % of {later.cues}",
        f"{later.time_to_command_s or float('nan'):.2f}",
        later.false_commands_per_minute,
    ]


def measure(budget, person):
    return {"none": figures(person), budget: figures(person, budget=budget)}


def main(delay_s="2.5", people="grasp"):
    results = for_each_person(partial(measure, f"delay={delay_s}s"), people)
    header = ("Person", "Budget", "Window, s", "Hits, validated", "Delay, s")
    print_table(
        "At 2 false commands a minute",
        (*header, "Hits, later", "Delay, s", "False a minute"),
        ((name, budget, *row) for name, own in results.items() for budget, row in own.items()),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
