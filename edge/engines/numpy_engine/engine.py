"""One hop, from raw samples to a decision."""

from rolandic.edge.arrays import Floats
from rolandic.edge.decision import ARTEFACT, DEGRADED, GAP, OK, OUTLIER, UNCERTAIN, WARMUP, Decision
from rolandic.edge.engines.engine import AdaptationState, HopEngine, Stage
from rolandic.edge.engines.hop_matrix import filter_matrix
from rolandic.edge.engines.numpy_engine.contact import Contact
from rolandic.edge.engines.numpy_engine.monitor import Monitor
from rolandic.edge.engines.numpy_engine.powers import HopFilter, Powers
from rolandic.edge.engines.numpy_engine.scorers import make_scorer
from rolandic.edge.engines.numpy_engine.whitening import Whitener
from rolandic.edge.model import Model


class NumpyEngine(HopEngine):
    def __init__(self, model: Model) -> None:
        size, n_electrodes, n_classes = model.hop_samples, len(model.electrodes), len(model.classes)
        self._contact = Contact(model.gate, size, n_electrodes)
        super().__init__(model, self._contact.hop)
        self._whitener = None
        if model.adaptation is not None:
            self._whitener = Whitener(model.adaptation, size, n_electrodes, n_classes)
        band_matrix = filter_matrix(model.gate.band, model.offset_pole, size)
        self._band = HopFilter(band_matrix, size, n_electrodes)
        self._monitor = Monitor(model.gate, size, model.span_hops, self._whitener)
        self._powers = Powers(model)
        self._scorer = make_scorer(model.classifier, len(model.features), n_classes)
        self._warmup_hops = model.warmup_hops
        self._smoothed: list[float] | None = None
        self._label: str | None = None
        self._restart(WARMUP)

    def step(self, sample: int) -> Decision:
        contact, whitener = self._contact, self._whitener
        fault = contact.check(not self._age_hops)
        if fault is not None:
            if fault == WARMUP and whitener:  # An electrode was given up, or taken back.
                whitener.reset(self.dead_electrode())
            self._restart(fault)
            return Decision(sample, None, None, fault)

        self._age_hops += 1
        self._powers.add_hop(contact.steps, whitener.matrix if whitener else None)
        self._band.inputs[...] = contact.steps
        is_spoilt = self._monitor.watch(self._band.run(), self._age_hops)
        if self._age_hops < self._warmup_hops:
            return Decision(sample, None, None, self._restart_cause)

        features = self._powers.update_features()
        if contact.stand_in is not None:
            features += contact.stand_in.feature_offsets
        scores = self._smooth(self._scorer.score(features))
        by_class = dict(zip(self._model.classes, scores, strict=True))
        if is_spoilt:
            self._forget()
            return Decision(sample, None, by_class, ARTEFACT)
        if whitener:
            whitener.note_scores(scores)
        state = self._choose(scores)
        return Decision(sample, self._label, by_class, state)

    def _smooth(self, scores: list[float]) -> list[float]:
        if self._smoothed is not None:
            rate = self._model.policy.smoothing_rate
            scores = [a + rate * (b - a) for a, b in zip(self._smoothed, scores, strict=True)]
        self._smoothed = scores
        return scores

    def _choose(self, scores: list[float]) -> str:
        """Set the label, and return the state that goes with it."""
        policy, confidence = self._model.policy, max(scores)
        best = self._model.classes[scores.index(confidence)]
        needed = policy.hold_confidence if best == self._label else policy.min_confidence
        if self._scorer.is_outlier or confidence < needed:
            self._label = None
            return OUTLIER if self._scorer.is_outlier else UNCERTAIN
        self._label = best
        return OK if self._contact.stand_in is None else DEGRADED

    def _restart(self, cause: str) -> None:
        self._restart_cause, self._age_hops = cause, 0
        self._band.clear()
        self._powers.clear()
        self._forget()

    def _forget(self) -> None:
        self._smoothed = self._label = None
        self._scorer.forget()

    def mark_gap(self) -> None:
        super().mark_gap()
        self._restart(GAP)

    def features(self) -> Floats:
        return self._powers.features.copy()

    def dead_electrode(self) -> int | None:
        stand_in = self._contact.stand_in
        return None if stand_in is None else stand_in.electrode

    def get_adaptation(self) -> AdaptationState:
        assert self._whitener
        return AdaptationState(self._whitener.matrix.copy(), self._whitener.hops_seen)

    def set_adaptation(self, state: AdaptationState, /) -> None:
        assert self._whitener
        self._whitener.matrix[...], self._whitener.hops_seen = state

    def stages(self) -> dict[str, Stage]:
        contact, whitener, model = self._contact, self._whitener, self._model
        monitor = Monitor(model.gate, model.hop_samples, model.span_hops, None)

        def check_contact(hop: Floats) -> None:
            contact.hop[...] = hop
            contact.check(False)

        def measure(_: Floats) -> None:
            self._powers.add_hop(contact.steps, whitener.matrix if whitener else None)
            self._powers.update_features()

        def watch(_: Floats) -> None:
            self._band.inputs[...] = contact.steps
            monitor.watch(self._band.run(), self._warmup_hops)

        def adapt(_: Floats) -> None:
            if whitener:
                whitener.apply(self._band.inputs)
                whitener.learn(self._band.inputs)

        return {
            "contact": check_contact,
            "features": measure,
            "artefacts": watch,
            "adaptation": adapt,
            "classifier": lambda _: self._scorer.score(self._powers.features),
        }
