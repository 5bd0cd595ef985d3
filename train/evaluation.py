"""A model on labelled recordings, judged by what the deployed decoder says."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rolandic.edge import Decoder, Model, RolandicError
from rolandic.edge.arrays import Bools, Floats, Ints
from rolandic.edge.decision import ARTEFACT
from rolandic.edge.electrodes import find_electrodes
from rolandic.edge.model.describe import accuracy_sentence, as_rows
from rolandic.edge.outputs.trigger import DEFAULT_DWELL_S, DEFAULT_REFRACTORY_S, Trigger
from rolandic.edge.recordings import Recording
from rolandic.edge.recordings.resampling import as_in_training
from rolandic.train.data.prepare import fingerprint
from rolandic.train.data.session import hops_within
from rolandic.train.data.trials import Trial, are_blocks, cues, cut_trials, spacing_s
from rolandic.train.validation.metrics import (
    NO_DECISION,
    accuracy_summary,
    balanced_accuracy,
    bits_per_trial,
    decide,
)
from rolandic.train.validation.prediction import TrialScores, mean_scores

log = logging.getLogger(__name__)

REST_NAMES = frozenset({"rest", "idle", "relax", "neutral", "baseline", "nothing", "none", "t0"})


@dataclass(frozen=True)
class Replay:
    """A recording through the decoder and the trigger, a row a hop."""

    ends: Ints
    scores: Floats
    """NaN where there are none."""
    labelled: Bools
    spoilt: Bools
    commands: Ints
    """The class whose command holds, or `NO_DECISION`."""

    @classmethod
    def of(cls, model: Model, recording: Recording, engine: str) -> Self:
        columns = find_electrodes(model.electrodes, recording.channels, recording.name)
        decoder, decisions = Decoder(model, engine), []
        for stretch in recording.stretches():
            decisions += decoder.push(recording.samples_uv[stretch][:, columns])
            decoder.mark_gap()
        trigger = Trigger(model.rate_hz, DEFAULT_DWELL_S, DEFAULT_REFRACTORY_S)
        commands = [trigger.step(decision.sample, decision.label) for decision in decisions]
        nothing = [np.nan] * len(model.classes)
        scores = [list(d.scores.values()) if d.scores else nothing for d in decisions]
        return cls(
            np.array([decision.sample for decision in decisions], dtype=np.int64),
            np.reshape(scores, (len(decisions), len(nothing))),
            np.array([decision.label is not None for decision in decisions], dtype=bool),
            np.array([decision.state == ARTEFACT for decision in decisions], dtype=bool),
            np.array([model.classes.index(c) if c else NO_DECISION for c in commands], np.int64),
        )

    def trial_scores(self, trial: Trial, hops: Ints, rate_hz: float) -> TrialScores:
        """Of the clean hops, or of those with an artefact if there are no others."""
        hops = hops[~np.isnan(self.scores[hops, 0])]
        hops = hops if self.spoilt[hops].all() else hops[~self.spoilt[hops]]
        return TrialScores((self.ends[hops] - trial.cue) / rate_hz, self.scores[hops])


def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    *,
    markers: Mapping[str, str] | None = None,
    window_s: tuple[float, float] | None = None,
    engine: str = "auto",
) -> dict[str, Any]:
    """One decision a trial: the class with the highest mean score. A trial with none is wrong."""
    learned_from = model.training.findings.get("fingerprints", [])
    seen = [recording.name for recording in recordings if fingerprint(recording) in learned_from]
    if seen:
        log.warning("The model was trained on %s, which flatters it.", ", ".join(seen))
    recordings = [_at_model_rate(recording, model) for recording in recordings]
    replays = [Replay.of(model, recording, engine) for recording in recordings]
    markers = markers or {name: name for name in model.classes} | model.training.markers
    trials = _find_trials(model, recordings, markers, window_s or model.training.window_s)
    span_samples = model.span_hops * model.hop_samples
    hops = [hops_within(replays[trial.recording].ends, trial, span_samples) for trial in trials]
    if not any(map(len, hops)):
        raise RolandicError(
            f"The trials are shorter than the model's window of {span_samples / model.rate_hz:.2f} "
            "s. Give a longer --window, or train with a shorter --feature-window."
        )
    triples = [(replays[t.recording], t, own) for t, own in zip(trials, hops, strict=True)]
    scores = [replay.trial_scores(trial, own, model.rate_hz) for replay, trial, own in triples]
    labels = np.array([trial.label for trial in trials])
    blocks = np.array([trial.block for trial in trials])
    if absent := [name for label, name in enumerate(model.classes) if label not in labels]:
        log.warning("There is no trial of %s, so this scores only the others.", ", ".join(absent))

    result = accuracy_summary(labels, decide(mean_scores(scores)), blocks, len(model.classes))
    bits = bits_per_trial(result["balanced_accuracy"], len(model.classes))
    period_s = np.mean([trial.stop - trial.start for trial in trials]) / model.rate_hz
    if len(set(blocks)) == len(blocks) and np.isfinite(spacing := spacing_s(recordings, markers)):
        period_s = max(period_s, spacing)
    labelled = np.concatenate([replay.labelled[own] for replay, _, own in triples])
    return result | {
        "classes": list(model.classes),
        "seen_in_training": seen,
        "protocol": "as the decoder scored them",
        "cued_balanced_accuracy": balanced_accuracy(labels, decide(_weighted_sums(model, scores))),
        "share_rejected": 1 - float(labelled.mean()),
        "bits_per_trial": bits,
        "bits_per_minute": float(60 * bits / period_s),
        "false_commands_per_minute": _false_commands(model, triples),
        **_time_to_command(model, replays, trials),
    }


def as_text(result: Mapping[str, Any]) -> str:
    names = result["classes"]
    width = max(5, *map(len, names))
    confusion = [" " * (width + 5) + " ".join(name.rjust(width) for name in names)]
    for name, row in zip(names, result["confusion"], strict=True):
        confusion.append(f"{name:<{width}} as: " + " ".join(f"{n:>{width}}" for n in row))
    if result["undecided_trials"]:
        confusion.append(f"{result['undecided_trials']} trials had no scores, and count as wrong")
    return as_rows(
        {"Accuracy": [accuracy_sentence(result)], "Confusion": confusion} | live_rows(result)
    )


def live_rows(result: Mapping[str, Any]) -> dict[str, list[str]]:
    """What the wearer of a live system would notice."""
    delay_s, false_rate = result["time_to_command_s"], result["false_commands_per_minute"]
    delay = "" if delay_s is None else f", a median of {delay_s:.1f} s after the cue"
    return {
        "Commands": [
            f"the right one fired after {100 * result['share_commanded']:.0f} % of cues{delay}"
        ],
        "At rest": [
            "not measured: no class is called rest or idle"
            if false_rate is None
            else f"{false_rate:.1f} false commands a minute"
        ],
        "Rejected": [f"{100 * result['share_rejected']:.0f} % of hops in trials had no label"],
        "Information": [
            f"{result['bits_per_trial']:.2f} bits a trial, {result['bits_per_minute']:.1f} a minute"
        ],
    }


def _at_model_rate(recording: Recording, model: Model) -> Recording:
    recording = as_in_training(recording, model)
    if recording.rate_hz == model.rate_hz:
        return recording
    raise RolandicError(
        f"{recording.name} has a rate of {recording.rate_hz:g} Hz, but the model needs "
        f"{model.rate_hz:g} Hz. Check --rate, or train on a recording at this rate too."
    )


def _find_trials(
    model: Model,
    recordings: Sequence[Recording],
    markers: Mapping[str, str],
    window_s: tuple[float, float] | None,
) -> list[Trial]:
    if unknown := set(markers.values()) - set(model.classes):
        raise RolandicError(
            f"The model has no class {', '.join(sorted(unknown))}. In --classes, use its own: "
            f"{', '.join(model.classes)}."
        )
    present = sorted({event.marker for recording in recordings for event in recording.events})
    if not any(cues(recording, markers) for recording in recordings):
        raise RolandicError(
            f"{recordings[0].name} has none of the markers {', '.join(markers)}. It has "
            f"{', '.join(present[:20]) or 'no markers'}. Map them with --classes, or give --events."
        )
    if window_s is None and not are_blocks(recordings, markers):
        raise RolandicError(
            "The model learned from labelled blocks, but these markers have no duration. "
            "Say which seconds after a marker are the trial, such as --window 0.5:3."
        )
    return cut_trials(recordings, markers, model.classes, window_s)


def _weighted_sums(model: Model, trials: Sequence[TrialScores]) -> Floats:
    """FuRIA's eq. 16: each moment counts by how far above chance it scored in training."""
    course = model.training.findings.get("time_course")
    if not course or not course["times_s"]:
        return mean_scores(trials)
    leads = np.maximum(np.array(course["accuracies"]) - 1 / len(model.classes), 1e-6)
    return mean_scores(
        [
            TrialScores(times_s, np.interp(times_s, course["times_s"], leads)[:, None] * scores)
            for times_s, scores in trials
        ]
    )


def _rest_labels(model: Model) -> list[int]:
    return [label for label, name in enumerate(model.classes) if name.casefold() in REST_NAMES]


def _false_commands(model: Model, trials: Sequence[tuple[Replay, Trial, Ints]]) -> float | None:
    """Commands other than rest that fire while the decoder's window holds only rest."""
    resting, fired, n_hops = _rest_labels(model), 0, 0
    for replay, trial, hops in trials:
        if trial.label in resting:
            commands = replay.commands[hops]
            is_false = ~np.isin(commands, [NO_DECISION, *resting])
            fired += int((is_false & (commands != replay.commands[hops - 1])).sum())
            n_hops += len(hops)
    return 60 * fired / (n_hops * model.hop_s) if n_hops else None


def _time_to_command(
    model: Model, replays: Sequence[Replay], trials: Sequence[Trial]
) -> dict[str, float | None]:
    """For the cues that are not rest. A command that was already held has no delay to measure."""
    last_pieces = {t.block: t for t in trials if t.label not in _rest_labels(model)}
    delays_s, commanded = [], 0
    for trial in last_pieces.values():
        replay = replays[trial.recording]
        during = (trial.cue < replay.ends) & (replay.ends <= trial.stop)
        is_right = replay.commands[during] == trial.label
        commanded += bool(is_right.any())
        if is_right.any() and not is_right[0]:
            delays_s.append((replay.ends[during][is_right.argmax()] - trial.cue) / model.rate_hz)
    return {
        "share_commanded": commanded / max(len(last_pieces), 1),
        "time_to_command_s": float(np.median(delays_s)) if delays_s else None,
    }
