"""Fuzz the parsers: python -m tests.fuzzing [TARGET...] [--cases N] [--first N] [--sanitize]

A case is fixed by its target and its number, so `--first N --cases 1` repeats one.
"""

import argparse
import logging
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from tests.fuzzing import sanitizers


def fuzz(name, target, numbers):
    """Counts what became of the cases, and prints the first at each line that fails."""
    from rolandic.edge import RolandicError

    outcomes, places = Counter(accepted=0, refused=0, failed=0), set()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        attempt = target(Path(folder))
        warnings.simplefilter("error")
        for number in numbers:
            try:
                attempt(random.Random(f"{name} {number}"))
                outcomes["accepted"] += 1
            except RolandicError:
                outcomes["refused"] += 1
            except Exception as error:
                outcomes["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if _is_ours(frame.filename)][-1]
                if (place := f"{last.filename}:{last.lineno}") not in places:
                    places.add(place)
                    print(f"{name} {number}: {error!r:.200} at {place}", flush=True)
    return outcomes


def _is_ours(filename):
    return filename.startswith(str(sanitizers.ROOT)) and "site-packages" not in filename


def main():
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("targets", nargs="*")
    flags.add_argument("--cases", type=int, default=5000)
    flags.add_argument("--first", type=int, default=0)
    flags.add_argument("--sanitize", action="store_true", help="Build the C with ASan and UBSan.")
    given = flags.parse_args()
    if given.sanitize and not sanitizers.load_extensions():
        return sanitizers.run_again()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.disable()
    from tests.fuzzing.targets import TARGETS, WITH_C

    n_failed = 0
    for name in given.targets or (WITH_C if given.sanitize else TARGETS):
        started_s = time.monotonic()
        outcomes = fuzz(name, TARGETS[name], range(given.first, given.first + given.cases))
        counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
        print(f"{name}: {counts}, in {time.monotonic() - started_s:.0f} s", flush=True)
        n_failed += outcomes["failed"]
    return min(n_failed, 1)


if __name__ == "__main__":
    sys.exit(main())
