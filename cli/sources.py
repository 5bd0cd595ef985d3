"""The flags that choose a source, and the source that they describe."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from rolandic.cli import columns, options
from rolandic.edge.electrodes import UNUSED, find_electrodes
from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Model
from rolandic.edge.sources import DRIVERS, ReplaySource, Source, open_source
from rolandic.edge.sources.opening import check_rate
from rolandic.firmware_bridge.cyton.protocol import DEFAULT_GAIN, GAINS

if TYPE_CHECKING:
    from rolandic.edge.recordings import Recording

log = logging.getLogger(__name__)

_Command = TypeVar("_Command", bound=Callable[..., Any])

source = click.option(
    "--source",
    "spec",
    required=True,
    metavar="SOURCE",
    help="cyton[:PORT], daisy[:PORT], ganglion, a BrainFlow board, replay:FILE or simulated.",
)
driver = click.option(
    "--driver",
    type=click.Choice(DRIVERS),
    default="auto",
    show_default=True,
    help="What reads a Cyton. auto is brainflow where it loads, and otherwise serial.",
)
fast = click.option(
    "--fast", is_flag=True, help="Do not keep to real time, for replay: and simulated."
)
gain = click.option(
    "--gain",
    type=click.Choice(GAINS),
    default=DEFAULT_GAIN,
    show_default=True,
    help="A Cyton's gain. Lower it if electrodes with good contact rail.",
)


def source_options(command: _Command) -> _Command:
    """Add every flag of `build_source`: spec, driver, fast, gain, montage, rate_hz, --columns."""
    for option in (columns.option, options.rate, options.montage, gain, fast, driver, source):
        command = option(command)
    return command


class Headset(NamedTuple):
    """A source that is not yet started, and what is on its channels."""

    source: Source
    names: tuple[str, ...]
    """The electrode on each channel: `-` for none, and ch1, ch2... where nothing says."""
    columns: list[int]
    """The channel of each of the model's electrodes; with no model, every channel in use."""


def build_source(
    spec: str,
    *,
    driver: str = "auto",
    fast: bool = False,
    gain: int = DEFAULT_GAIN,
    montage: Sequence[str] | None = None,
    rate_hz: float | None = None,
    model: Model | None = None,
) -> Headset:
    """The source that the flags describe, checked against the model if there is one."""
    kind, _, address = spec.partition(":")
    opened: Source
    if columns.stated() and kind != "replay":
        raise RolandicError("--columns is for files. Name a board's channels with --montage.")
    if kind == "replay":
        opened = ReplaySource(_replayed(address, montage, rate_hz, model), fast)
        montage = None  # The reader has applied it.
    elif spec == "simulated":
        opened = _simulated(driver, fast, gain, montage, rate_hz, model)
    elif Path(spec).exists() and (Path(spec).suffix or Path(spec).is_char_device()):
        prefix = "cyton" if Path(spec).is_char_device() else "replay"
        raise RolandicError(f"Say what {spec} is, as in --source {prefix}:{spec}.")
    else:
        opened = open_source(spec, driver=driver, gain=gain)
        if fast:
            log.warning("A board keeps its own pace, so --fast does nothing.")
    _check_rate(opened, rate_hz, model)
    names = _name_channels(opened, montage, model)
    if model:
        return Headset(opened, names, find_electrodes(model.electrodes, names, opened.name))
    return Headset(opened, names, [i for i, name in enumerate(names) if name != UNUSED])


def read_for_model(
    path: str | Path | Sequence[Path],
    montage: Sequence[str] | None,
    rate_hz: float | None,
    model: Model | None,
    fallback_rate_hz: float | None = None,
    events: Path | None = None,
) -> "Recording":
    """Read a file, taking the names and rate that it does not state from the model's training."""
    from rolandic.cli.recordings import read_recording

    return read_recording(
        *([Path(path)] if isinstance(path, str | Path) else path),
        rate_hz=rate_hz,
        montage=montage,
        events=events,
        default_rate_hz=(model.training.stated_rate_hz if model else None) or fallback_rate_hz,
        default_montage=model.training.montage if model else None,
    )


def _replayed(
    path: str, montage: Sequence[str] | None, rate_hz: float | None, model: Model | None
) -> "Recording":
    if not path:
        raise RolandicError("Name the file to replay, as in --source replay:run2.csv.")
    recording = read_for_model(Path(path).expanduser(), montage, rate_hz, model)
    from rolandic.edge.recordings.resampling import as_in_training

    return as_in_training(recording, model) if model else recording


def _simulated(
    driver: str,
    fast: bool,
    gain: int,
    montage: Sequence[str] | None,
    rate_hz: float | None,
    model: Model | None,
) -> Source:
    from rolandic.edge.sources.emulation import simulated_wearer
    from rolandic.edge.sources.simulated import SimulatedSource

    wearer = simulated_wearer(None, montage, rate_hz, model)
    return SimulatedSource(wearer, driver=driver, gain=gain, fast=fast)


def _check_rate(source: Source, stated_hz: float | None, model: Model | None) -> None:
    if stated_hz not in (None, source.rate_hz) and not isinstance(source, ReplaySource):
        raise RolandicError(
            f"{source.name} gives {source.rate_hz:g} samples a second, not {stated_hz:g}. "
            "Leave out --rate, which is for files."
        )
    if model:
        check_rate(source.name, source.rate_hz, model.rate_hz)


def _name_channels(
    source: Source, montage: Sequence[str] | None, model: Model | None
) -> tuple[str, ...]:
    count = source.n_channels
    if montage and any(name != UNUSED for name in montage[count:]):
        raise RolandicError(
            f"The montage names {len(montage)} channels, but {source.name} has {count}. "
            "List one name for each channel, in order."
        )
    names = montage or source.channels or (model.wiring if model else None)
    if not names:
        return tuple(f"ch{number}" for number in range(1, count + 1))
    return (*names, *[UNUSED] * count)[:count]
