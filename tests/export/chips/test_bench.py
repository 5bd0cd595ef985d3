"""Through the real cross compiler and QEMU. benchmarks/cross.py runs every chip on a recording."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.cross import UV_PER_COUNT, as_counts, as_trace
from rolandic.edge import RolandicError, save_model
from rolandic.edge.engines.numpy_engine import NumpyEngine
from rolandic.edge.profiling import ChipProfile, load_device
from rolandic.edge.profiling.costs import with_only
from rolandic.export.chips.bench import open_bench
from rolandic.export.chips.targets import CHIPS
from rolandic.export.chips.tools import COMPILER, EMULATOR
from rolandic.export.parity import Stretch, compare, run_engine
from tests.models import eeg_like, full_model, make_model

SAMPLES = Path(__file__).parents[2] / "samples"
needs_tools = pytest.mark.skipif(
    not (shutil.which(COMPILER) and shutil.which(EMULATOR)), reason="no cross tools; see .ci/cross"
)


@pytest.fixture(scope="module")
def bench():
    with open_bench(CHIPS["cortex-m4f"]) as opened:
        yield opened


@needs_tools
def test_the_program_that_is_counted_decides_as_the_model_does(bench):
    model, counts = full_model(adapts=True), as_counts(eeg_like(8, seed=1))
    footprint, hops = bench.run(model, counts, UV_PER_COUNT)
    reference = run_engine(NumpyEngine(model), model, [Stretch(counts * UV_PER_COUNT)])
    agreement = compare(model, reference, as_trace(model, hops))
    assert (agreement.fault, agreement.labels > 0) == (None, True)
    assert bench.predict(model).instructions == pytest.approx(footprint.instructions, rel=0.02)


@needs_tools
def test_the_timers_count_is_that_of_qemus_own_log_of_instructions(bench):
    model = make_model()
    counts = as_counts(eeg_like(1))[: 2 * model.hop_samples]
    counted = bench.run(model, counts, UV_PER_COUNT).hops["instructions"].sum()
    # Only the core is logged, from its first function to its last.
    listed = subprocess.check_output(
        ["arm-none-eabi-nm", "-Sn", bench.folder / "meter.elf"], text=True
    )
    core = [row for line in listed.splitlines() if len(row := line.split()) == 4 and row[2] == "T"]
    core = [row for row in core if row[3].startswith("rolandic_")]
    span = f"0x{core[0][0]}..{int(core[-1][0], 16) + int(core[-1][1], 16):#x}"
    logging = ("-singlestep", "-d", "exec,nochain", "-dfilter", span, "-D", "log")
    emulating = ("-M", "mps2-an386", "-display", "none", "-nic", "none", "-semihosting")
    command = [EMULATOR, *emulating, *logging, "-kernel", "meter.elf"]
    subprocess.run(command, cwd=bench.folder, check=True, capture_output=True)
    logged = (bench.folder / "log").read_text().count("\n")
    assert int(counted) == pytest.approx(logged, rel=0.03)


@needs_tools
def test_a_filters_cost_goes_only_with_the_last_feature_on_it(bench):
    model = make_model(adapts=True)
    mu, beta = model.features
    twins = (mu, replace(mu, name="twin", q=mu.q + np.eye(8)), beta)
    savings = bench.savings(with_only(model, twins))
    both = savings.pop(f"all at {mu.band_hz[0]:g}-{mu.band_hz[1]:g} Hz")
    assert list(savings) == ["mu", "twin", "beta"]
    assert both.instructions > 1.1 * (savings["mu"].instructions + savings["twin"].instructions)
    assert 4 * 8 * 8 <= savings["twin"].flash_bytes < 8 * 8 * 8  # Mostly its spatial filters.


@needs_tools
def test_a_chip_with_no_fpu_is_profiled_and_held_to_a_budget(rolandic, tmp_path):
    model = make_model(electrodes=("C3", "C4"))
    save_model(with_only(model, model.features[:1]), tmp_path / "me.json")
    flags = ("--target", "cortex-m0", "--json", "--budget", "flash=1MB,instructions=20k")
    result = rolandic("profile", tmp_path / "me.json", *flags, fails=True)
    content = json.loads(result.stdout)
    assert content["over_budget"] == [
        f"the worst hop takes {content['instructions']:,} instructions, over its budget of 20,000"
    ]
    assert content["clock_hz"] == pytest.approx(2 * content["instructions"] * 250 / 16)
    (tmp_path / "chip.json").write_text(result.stdout)
    assert load_device(tmp_path / "chip.json") == ChipProfile("cortex-m0")


def test_missing_tools_are_named_with_what_to_install(rolandic, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = rolandic("profile", SAMPLES / "model-v1-fis.json", "--target", "cortex-m3", fails=True)
    assert "Not found: arm-none-eabi-gcc, arm-none-eabi-size, qemu-system-arm" in result.stderr
    assert "apt install gcc-arm-none-eabi" in result.stderr


def test_a_chips_profile_of_version_1_opens_and_a_damaged_one_is_refused(tmp_path):
    sample = SAMPLES / "chip-profile-v1.json"
    assert load_device(sample) == ChipProfile("cortex-m4f")
    (tmp_path / "chip.json").write_text(sample.read_text().replace('"cortex-m4f"', "4"))
    with pytest.raises(RolandicError, match="damaged: target is not text"):
        load_device(tmp_path / "chip.json")
