"""A cued recording, from which a model can be trained."""

import logging
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from rolandic.edge.address import Address
from rolandic.edge.cues import CuePlan
from rolandic.edge.decoder import Decoder
from rolandic.edge.electrodes import position_name
from rolandic.edge.errors import RolandicError
from rolandic.edge.live.decoding import Decoding
from rolandic.edge.live.history import History
from rolandic.edge.live.prompts import Prompt, prompts
from rolandic.edge.live.recorder import Recorder
from rolandic.edge.live.stream import Stream
from rolandic.edge.live.terminal import CueTerminal
from rolandic.edge.model.commands import FREE_REST
from rolandic.edge.recordings.recording import Event
from rolandic.edge.sources.source import Source
from rolandic.edge.words import counted

if TYPE_CHECKING:
    from rolandic.edge.live.page import LivePage

log = logging.getLogger(__name__)

_READS_A_SECOND = 16


def require_positions(source: Source, layout: Sequence[str]) -> None:
    """Refuse names such as ch1: nobody could tell later where those electrodes were."""
    if not any(map(position_name, layout)):
        raise RolandicError(
            f"A recording needs electrode names, and {source.name} has none. Name its "
            "channels in order, with - for an unused one, as in "
            "--montage C3,Cz,C4,FC3,FC4,CP3,CP4,-"
        )


def _new_model(recording: Path) -> Path:
    """A name beside the recording that no file has, so that advice never costs a good model."""
    endings = chain([""], (f"-{number}" for number in count(2)))
    names = (recording.with_name(f"{recording.stem}{ending}.json") for ending in endings)
    return next(name for name in names if not name.exists())


class Calibration:
    """Cues count time in samples, so a marker is on the sample at which its cue was shown.

    With a decoder, the person also sees what it makes of each trial.
    """

    def __init__(self, source: Source, layout: Sequence[str], decoder: Decoder | None) -> None:
        self._stream = Stream(source, layout)
        self._decoding = Decoding(decoder, self._stream) if decoder else None
        self._hop_samples = max(1, round(source.rate_hz / _READS_A_SECOND))
        self._history = History(self._stream, self._stream.worn)
        self._page: LivePage | None = None
        self._bad_trials: Counter[str] = Counter()
        self._finished: Counter[str] = Counter()
        self._broken_trials = self._breaks = 0
        self._bad_contact = ""
        self._recorder: Recorder | None = None

    def record(
        self, path: Path, plan: CuePlan, seed: int | None = None, web: Address | None = None
    ) -> None:
        """Start the source, and cue every trial unless it ends first."""
        stream, source = self._stream, self._stream.source
        cues, n_samples = plan.schedule(source.rate_hz, seed)
        with ExitStack() as stack:
            recorder = self._recorder = stack.enter_context(Recorder(path, stream))
            if web is not None:
                from rolandic.edge.live.page import LivePage

                self._page = LivePage(web, "record", stream, stream.worn, self._decoding)
                stack.enter_context(self._page)
            stack.callback(source.stop)
            stream.start(stream.worn)
            self._wait_for_viewer()

            minutes, seconds = divmod(round(n_samples / source.rate_hz + plan.free_rest_s), 60)
            log.info("Recording %d trials in %d:%02d. Ctrl-C stops.", len(cues), minutes, seconds)
            stream.listeners.append(recorder.add)
            terminal = stack.enter_context(CueTerminal())
            free_samples = round(plan.free_rest_s * source.rate_hz)
            for prompt in prompts(cues, n_samples, free_samples, source.rate_hz):
                if prompt.phase == "pause" and self._bad_contact:
                    prompt = prompt._replace(hint=f"Bad contact: {self._bad_contact}")
                if not self._hold(prompt, terminal, recorder):
                    break

    def summary(self) -> str:
        """What was saved, however the recording ended."""
        if self._recorder is None or not self._recorder.writer.saved_s:
            return "Nothing was recorded."
        writer = self._recorder.writer
        trials = ", ".join(f"{n} {name}" for name, n in sorted(self._finished.items()))
        lines = [
            f"Saved {writer.saved_s:.0f} s to {writer.path}. Whole trials: {trials or 'none'}.",
            self._stream.losses(),
        ]
        if self._broken_trials:
            lines[-1] += f" That broke {counted(self._broken_trials, 'trial')}."
        if self._bad_trials:
            bad = (f"{name} in {counted(n, 'trial')}" for name, n in self._bad_trials.items())
            lines.append(f"Contact was bad on {', '.join(bad)}. rolandic check shows why.")
        if len(self._finished) > 1:
            command = ["rolandic", "train", str(writer.path), "-o", str(_new_model(writer.path))]
            lines.append(f"Next: {shlex.join(command)}")
        return "\n".join(lines)

    def _wait_for_viewer(self) -> None:
        if self._page is not None:
            log.info("The cues start when the page is opened.")
            while not self._page.was_opened and self._read(self._hop_samples):
                pass

    def _hold(self, prompt: Prompt, terminal: CueTerminal, recorder: Recorder) -> bool:
        """Show a prompt for its samples. False if the recording has had to end."""
        stream = self._stream
        is_trial = prompt.phase == "imagine"
        stream.source.cue(prompt.text if is_trial else None)
        if is_trial:
            recorder.add(Event(prompt.samples.start, prompt.text, len(prompt.samples)))
        elif prompt.phase == "free":
            recorder.add(Event(prompt.samples.start, FREE_REST, len(prompt.samples)))
        if self._page is not None:
            self._page.prompt = prompt
        end, breaks = stream.samples + len(prompt.samples), self._breaks
        while stream.samples < end:
            feedback = self._decoding.latest if self._decoding else None
            terminal.show(prompt, not stream.is_silent, feedback)
            if recorder.error or not self._read(min(end - stream.samples, self._hop_samples)):
                return False
        if is_trial:
            self._finished[prompt.text] += 1
            self._broken_trials += self._breaks > breaks
            self._judge_contact()
        return True

    def _judge_contact(self) -> None:
        """A loose electrode is better found now than in training."""
        bad = [report for report in self._history.contact({}) if report.verdict == "bad"]
        self._bad_contact = ", ".join(f"{report.name} ({report.problem})" for report in bad)
        self._bad_trials.update(report.name for report in bad)

    def _read(self, n_samples: int) -> bool:
        chunk = self._stream.read(n_samples)
        if chunk is None:
            return False
        self._breaks += chunk.after_gap and not 0 < chunk.lost_samples <= self._hop_samples
        if self._decoding is not None:
            self._decoding.step(chunk)
        return True
