"""Time and memory to open an hour of Cyton text, beside numpy.loadtxt on the same file.

Each reading runs in a fresh process. Memory is the growth of its peak resident size.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rolandic.edge.recordings import read_recording
from tests.recording_files import brainflow_rows, eeg, gui_text, labelled_csv, lines

RATE_HZ = 250
CYCLE_ROWS = 256 * 60
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def block(kind: str, index: int) -> str:
    """About a minute of made-up samples, with as many digits as the tool writes."""
    counts = np.round(eeg(CYCLE_ROWS, seed=index) / UV_PER_COUNT)
    samples_uv, positions = counts * UV_PER_COUNT, index * CYCLE_ROWS + np.arange(CYCLE_ROWS)
    rows = brainflow_rows(samples_uv, positions=positions, markers={100: 1})
    if kind == "BrainFlow":
        return lines(([f"{value:.6f}" for value in row] for row in rows.tolist()), "\t")
    if kind == "SD card":
        hexes = ([f"{count:06X}" for count in row] for row in (counts.astype(int) % 2**24).tolist())
        return lines([f"{i % 256:02X}", *row] for i, row in enumerate(hexes))
    if kind == "OpenBCI GUI":
        return gui_text(rows).split("\n", 5)[-1] if index else gui_text(rows)
    text = labelled_csv(samples_uv, [("Left", "Right")[index % 2]] * CYCLE_ROWS)
    text = text.partition("\n")[2] if index else text
    return text.replace(",", ";").replace(".", ",") if "commas" in kind else text


def write(path: Path, kind: str, minutes: int) -> None:
    with path.open("w") as file:
        for index in range(-(-minutes * 60 * RATE_HZ // CYCLE_ROWS)):
            file.write(block(kind, index))


def ours(path: Path, kind: str) -> int:
    return read_recording(path, default_rate_hz=RATE_HZ).samples_uv.nbytes


def loadtxt(path: Path, kind: str) -> int:
    """The eight channels alone, with the layout given and nothing checked."""
    skipped = {"OpenBCI GUI": 5, "BrainFlow": 0}.get(kind, 1)
    delimiter = "\t" if kind == "BrainFlow" else ","
    return np.loadtxt(path, delimiter=delimiter, skiprows=skipped, usecols=range(1, 9)).nbytes


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def measure(read: Callable[[Path, str], int], path: Path, kind: str) -> tuple[float, float]:
    """CPU seconds, and peak memory as a multiple of the array."""
    before, start = peak_bytes(), time.process_time()
    array_bytes = read(path, kind)
    return time.process_time() - start, (peak_bytes() - before) / array_bytes


def main() -> None:
    cases = [("OpenBCI GUI", 15), ("OpenBCI GUI", 60), ("BrainFlow", 60), ("Labelled CSV", 60)]
    cases += [("CSV with decimal commas", 60), ("SD card", 60)]
    print("| File | Minutes | MB | CPU s | Time / loadtxt | Memory / array | loadtxt's memory |")
    print("|---|---|---|---|---|---|---|")
    # This process stays small, since a child's peak size starts from its parent's.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, pool:
        path = Path(folder, "recording.txt")
        for kind, minutes in cases:
            pool.submit(write, path, kind, minutes).result()
            seconds, memory = pool.submit(measure, ours, path, kind).result()
            ratio = peer_memory = "cannot read it"
            if kind in ("OpenBCI GUI", "BrainFlow", "Labelled CSV"):
                peer = pool.submit(measure, loadtxt, path, kind).result()
                ratio, peer_memory = f"{seconds / peer[0]:.1f}", f"{peer[1]:.1f}"
            print(
                f"| {kind} | {minutes} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} | {ratio} "
                f"| {memory:.1f} | {peer_memory} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
