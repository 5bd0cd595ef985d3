"""How often an intention fires, how often something fires unasked, and how long it takes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rolandic.edge.arrays import Bools, Ints
from rolandic.edge.defaults import REACTION_S
from rolandic.edge.engines.numpy_engine.commander import NONE
from rolandic.edge.model.commands import means_rest
from rolandic.edge.model.findings import CommandScores
from rolandic.train.data.rest import Rest
from rolandic.train.data.trials import Trial


class Commanded(NamedTuple):
    """One recording, a row a hop."""

    ends: Ints
    commands: Ints
    """The class whose command holds, or `NONE`."""
    rest: Rest


def score_commands(
    recordings: Mapping[int, Commanded],
    trials: Sequence[Trial],
    classes: Sequence[str],
    rate_hz: float,
    hop_samples: int,
) -> CommandScores:
    """The command of a class of rest counts as none."""
    resting = [label for label, name in enumerate(classes) if means_rest(name)]
    actions = {
        index: np.where(np.isin(own.commands, resting), NONE, own.commands)
        for index, own in recordings.items()
    }
    reaction = round(REACTION_S * rate_hz)
    hits, commanded, delays_s = [], [], []
    for trial in {t.block: t for t in trials if t.label not in resting}.values():  # Last pieces.
        ends, held = recordings[trial.recording].ends, actions[trial.recording]
        answer = held[(ends > trial.block_start + reaction) & (ends <= trial.stop + reaction)]
        hits.append(answer[answer != NONE][:1].tolist() == [trial.label])
        during = (ends > trial.cue) & (ends <= trial.stop + reaction)
        is_right = held[during] == trial.label
        commanded.append(is_right[ends[during] <= trial.stop].any())
        if is_right.any() and not is_right[0]:  # One that was held already has no delay.
            delays_s.append((ends[during][is_right.argmax()] - trial.cue) / rate_hz)

    held = np.concatenate(list(actions.values()))
    fired = np.concatenate([np.diff(own, prepend=NONE) != 0 for own in actions.values()])
    at_rest = np.concatenate([own.rest.measured(bool(resting)) for own in recordings.values()])
    in_pauses = np.concatenate([own.rest.pauses for own in recordings.values()])

    def false_per_minute(among: Bools) -> float | None:
        minutes = np.count_nonzero(among) * hop_samples / rate_hz / 60
        return (
            float(np.count_nonzero((fired & (held != NONE))[among]) / minutes) if minutes else None
        )

    return CommandScores(
        cues=len(hits),
        hits=float(np.mean(hits or [0])),
        share_commanded=float(np.mean(commanded or [0])),
        time_to_command_s=float(np.median(delays_s)) if delays_s else None,
        rest_s=float(np.count_nonzero(at_rest) * hop_samples / rate_hz),
        false_commands_per_minute=false_per_minute(at_rest),
        share_of_rest_commanded=float(np.mean(held[at_rest] != NONE)) if at_rest.any() else None,
        false_commands_per_minute_in_pauses=false_per_minute(in_pauses),
    )
