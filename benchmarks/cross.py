"""The C export on emulated ARM processors: parity on a real recording, and what it costs.

It fails if a build disagrees with the numpy engine, or if the first model is over its limits when
it is given a converter's counts, as firmware has them. Doubles are software on a Cortex-M4F.
"""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.real_data import DATA
from rolandic.edge.engines.numpy_engine import NumpyEngine
from rolandic.edge.recordings import read_recording
from rolandic.export import chips
from rolandic.export.c_check import as_text, read_trace, run_example
from rolandic.export.c_library import write_library
from rolandic.export.parity import Stretch, compare, run_engine
from tests.models import full_model, make_model

RECORDING = DATA / "files/brainflow_cyton_renamed.csv"
CHIPS = Path(chips.__file__).parent
UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)

MODELS = {
    "2 full-rank features, FIS": partial(make_model, "sos", "fis"),
    "the same, with a detector and the test for EEG": partial(full_model, "sos", "fis"),
    "the same, adapting in each band": partial(full_model, "sos", "fis", adapts=True),
    "FIR, SVM": partial(make_model, "fir", "svm"),
    "spectral bins, S-dFasArt": partial(make_model, "bins", "sdfasart"),
    "mixed, hand-made rules": partial(make_model, "mixed", "hand_made"),
}
LIMITS = {"flash": 16 * 1024, "RAM": 4 * 1024, "instructions": 40_000}

TOOLS = ("aarch64-linux-gnu-gcc", "qemu-aarch64", "arm-none-eabi-gcc", "qemu-system-arm")
STRICT = ("-std=c99", "-O2", "-Wall", "-Wextra", "-Werror", "-pedantic")
AARCH64 = ("aarch64-linux-gnu-gcc", *STRICT, "-static")
CORTEX_M4 = (
    *("arm-none-eabi-gcc", *STRICT, "-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", f"-T{CHIPS / 'mps2.ld'}"),
    *("-Isrc", f"-DUV_PER_COUNT={UV_PER_COUNT}f", CHIPS / "startup.c"),
)
QEMU_M4 = (
    *("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-serial", "none"),
    *("-monitor", "none", "-semihosting", "-icount", "shift=7", "-kernel"),
)


def call(folder, *command):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    if result.returncode:
        sys.exit(f"{command[0]} failed with status {result.returncode}:\n{result.stderr}")
    return result.stdout


def on_aarch64(folder, sources, model, samples):
    call(folder, *AARCH64, *sources, "-lm", "-o", "aarch64")
    return run_example(
        ["qemu-aarch64", "-cpu", "cortex-a72", folder / "aarch64"], model, [Stretch(samples)]
    )


def on_cortex_m4(folder, sources, model, samples, flags):
    """The trace, and the bytes of flash and RAM and the instructions of the worst hop."""
    metered = (
        CHIPS / "meter.c",
        "--specs=rdimon.specs",
        "-Wl,--wrap=main,--wrap=rolandic_push_uv",
    )
    call(folder, *CORTEX_M4, *flags, *sources, *metered, "-lm", "-o", "metered")
    (folder / "samples.txt").write_text(as_text([Stretch(samples)]))
    call(folder, *QEMU_M4, "metered")
    instructions, stack = map(int, (folder / "counts.txt").read_text().split())

    core = [path for path in sources if path.name != "example.c"]
    alone = (CHIPS / "firmware.c", "--specs=nano.specs", "-nostartfiles")
    call(folder, *CORTEX_M4, *flags, *core, *alone, "-lm", "-o", "alone")
    text, data, zeroed = map(int, call(folder, "arm-none-eabi-size", "alone").split()[6:9])
    costs = {"flash": text + data, "RAM": data + zeroed + stack, "instructions": instructions}
    return read_trace(model, (folder / "decisions.txt").read_text()), costs


def builds(model, samples, with_doubles):
    """Each processor's name, trace and costs."""
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "m4")
        sources = write_library(model, folder)
        yield "aarch64", on_aarch64(folder, sources, model, samples), {}
        yield "Cortex-M4F, counts", *on_cortex_m4(folder, sources, model, samples, ["-DCOUNTS"])
        if with_doubles:
            yield "Cortex-M4F, doubles", *on_cortex_m4(folder, sources, model, samples, [])


def check(name, samples, is_limited):
    """Print a row for each build, and give what is wrong with any."""
    model = MODELS[name](like=samples)
    reference = run_engine(NumpyEngine(model), model, [Stretch(samples)])
    for processor, trace, costs in builds(model, samples, with_doubles=is_limited):
        agreement = compare(model, reference, trace)
        cells = [f"{agreement.feature_error:.0e}", f"{agreement.labels} of {agreement.hops}"]
        cells += [f"{costs[what]:,}" if costs else "" for what in LIMITS]
        print("| " + " | ".join([name, processor, *cells]) + " |", flush=True)
        if agreement.fault or not agreement.labels:
            yield f"{name} on {processor}: {agreement.fault or 'no label was compared'}"
        for what, amount in costs.items():
            if is_limited and processor.endswith("counts") and amount > LIMITS[what]:
                yield f"{name} on {processor}: {what} is {amount}, over {LIMITS[what]}"


def main():
    if missing := [tool for tool in TOOLS if not shutil.which(tool)]:
        sys.exit(f"Not installed: {', '.join(missing)}. .ci/cross lists the packages.")
    if not RECORDING.exists():
        sys.exit(f"There is no {RECORDING}. Set ROLANDIC_DATA to the real recordings.")
    samples = (read_recording(RECORDING).samples_uv / UV_PER_COUNT).round() * UV_PER_COUNT
    print(f"Emulated by QEMU, on {RECORDING.name}: {samples.shape[1]} electrodes at 250 Hz.\n")
    print("| Model | Processor | Feature error | Hops labelled | Flash, bytes ", end="")
    print("| RAM with stack, bytes | Instructions, worst hop |\n|---|---|--:|--:|--:|--:|--:|")
    faults = [f for index, name in enumerate(MODELS) for f in check(name, samples, index == 0)]
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
