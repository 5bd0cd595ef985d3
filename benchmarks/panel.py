"""Fifteen people's later recordings, by the deployed decoder and by peers fitted on the earlier."""

import time
from functools import partial

import numpy as np
from scipy.stats import sem
from sklearn.metrics import balanced_accuracy_score

from benchmarks import peers, threshold_peer
from benchmarks.people import REST, for_each_person
from benchmarks.tables import print_table

BANK_HZ = [(low_hz, low_hz + 4) for low_hz in range(8, 32, 4)]
OURS = {"`auto`": {}, "`auto --max-features 5`": {"max_features": 5}}
BEST_PEER = "The same in six bands, each re-centred"
SHORT_TRIALS = 10
FALSE_RATES = (1, 2, 3, 5, 10)
WITH_CONTROL = ("grasp", "lsl")


def peer_accuracies(person):
    def accuracy(pipeline, epochs):
        cut = partial(epochs, markers=person.markers, window_s=person.window_s)
        test = [np.concatenate(part) for part in zip(*map(cut, person.later), strict=True)]
        guessed = peers.predict(pipeline, list(map(cut, person.earlier)), test)
        return 100 * balanced_accuracy_score(*guessed)

    return {
        "MNE CSP + LDA": accuracy(peers.csp_lda(), peers.epochs),
        "pyRiemann tangent space": accuracy(peers.tangent_space(), peers.epochs),
        BEST_PEER: accuracy(
            peers.tangent_bank(len(BANK_HZ)), partial(peers.bank_epochs, bands_hz=BANK_HZ)
        ),
    }


def measure(person):
    """By calibration and way: the accuracy. Then the default model's figures, and its commands."""
    accuracies, details, models = {}, [], []
    for length, calibrated in ("all", person), ("short", person.with_first(SHORT_TRIALS)):
        accuracies[length] = peer_accuracies(calibrated)
        for way, options in OURS.items():
            started_s = time.process_time()
            model = calibrated.train(**options)
            seconds, outcome = time.process_time() - started_s, calibrated.outcome(model)
            accuracies[length][way] = outcome.accuracy
            details.append((*outcome, len(model.features), seconds))
            models.append(model)
    n_trials = sum(len(person.cues(recording)) for recording in person.later)
    return accuracies, (n_trials, *details[0]), commands(person, models[0])


def commands(person, model):
    """By way: the hits, and the false commands a minute."""
    if REST not in person.classes:
        return {}
    settings = {
        f"`--false-per-minute {n}`": model.with_commands(false_per_minute=n) for n in FALSE_RATES
    }
    ours = {name: person.outcome(setting)[1:3] for name, setting in settings.items()}
    return ours | {"A plain threshold, asked for 2": threshold_peer.hits_and_false(person)}


def trade_off(results):
    everyone = {name: own for name, (*_, own) in results.items() if own}
    groups = everyone, [name for name in everyone if name.startswith(WITH_CONTROL)]
    for way in next(iter(everyone.values())):
        figures = (np.array([everyone[name][way] for name in group]).T for group in groups)
        yield way, *(f"{own.mean():.1f} ± {sem(own):.1f}" for pair in figures for own in pair)


def comparison(results):
    for way in next(iter(results.values()))[0]["all"]:
        row = [way]
        for length in "all", "short":
            own, best = (
                np.array([accuracies[length][name] for accuracies, *_ in results.values()])
                for name in (way, BEST_PEER)
            )
            lead = "" if way == BEST_PEER else f"{np.mean(own - best):+.1f} ± {sem(own - best):.1f}"
            row += [own.mean(), lead]
        yield row


def main():
    results = for_each_person(measure)
    header = ("Way", "All training files", "Against the best peer", "Ten trials a class")
    print_table("Balanced accuracy, %", (*header, header[2]), comparison(results))
    rows = [(name, *details) for name, (_, details, _) in results.items()]
    figures = np.array([row[1:] for row in rows])
    rows.append(("Mean", *np.nanmean(figures, axis=0).tolist()))
    rows.append(("Standard error", *np.array(sem(figures, nan_policy="omit")).tolist()))
    header = ("Person", "Trials", "Accuracy %", "Hits %", "False a minute", "Delay, s", "Features")
    print_table("`auto`, on all training files", (*header, "Training, CPU s"), rows)
    header = ("Hits %", "False a minute")
    header = ("Way", *header, *(f"{name}, `grasp` and `lsl`" for name in header))
    print_table("Commands, for the people who have rest", header, trade_off(results))


if __name__ == "__main__":
    main()
