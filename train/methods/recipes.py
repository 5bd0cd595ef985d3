"""The candidates that validation chooses among: a way to find features, and a classifier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from rolandic.edge.errors import RolandicError
from rolandic.edge.model import Classifier
from rolandic.edge.model.checks import MAX_FEATURES
from rolandic.train.classifiers.discriminants import fit_lda, fit_svm
from rolandic.train.classifiers.fis import ChiuFIS
from rolandic.train.classifiers.hand_made import fit_hand_made, rule_features
from rolandic.train.classifiers.sdfasart import SDFasArtEnsemble
from rolandic.train.common.found import FoundFeatures
from rolandic.train.data.dataset import Dataset
from rolandic.train.data.filters import MOTOR_HZ, MU_HZ, Band
from rolandic.train.data.scalp import has_position
from rolandic.train.methods.bandpower import find_band_powers
from rolandic.train.methods.furia.head import MIN_ELECTRODES
from rolandic.train.methods.furia.method import find_regions
from rolandic.train.methods.gmdh.method import find_bins
from rolandic.train.methods.tangent import find_tangent_filters
from rolandic.train.options import Options

_THREE_BANDS_HZ = (MU_HZ, (13.0, 20.0), (20.0, 30.0))
_MOST_ADAPTING_ELECTRODES = 32
"""With more, the whitener is slow to settle and costly to run, so it must be asked for."""
_MOST_TANGENT_ELECTRODES = 16
"""With more, the tangent space has many times more dimensions than a calibration has trials."""
_FEW_FEATURES = 12


@dataclass(frozen=True, eq=False)
class Recipe:
    method: str
    variant: str
    find: Callable[[Dataset], FoundFeatures]
    classifiers: tuple[str, ...]
    adapts: bool = False
    may_adapt: bool = True
    own_bands_hz: tuple[Band, ...] = ()
    """The bands that each get a whitener, if it adapts. They must be all that it uses."""

    def applied_to(self, data: Dataset) -> Dataset:
        return replace(data, adapts=self.adapts, own_bands_hz=self.own_bands_hz)


def plan_recipes(data: Dataset, options: Options) -> list[Recipe]:
    """The first is the one to beat: what does best in general, before anything is measured."""
    if options.rules and options.max_features:  # The rules' own features count towards the limit.
        room = options.max_features - len(rule_features(options.rules, data))
        options = replace(options, max_features=room)
    if options.rules_only:
        recipes = [Recipe("rules", "", lambda _: FoundFeatures((), "plain"), ("fis",))]
    else:
        planners = {"tangent": _tangent, "bandpower": _bandpower, "furia": _furia, "gmdh": _gmdh}
        methods = list(planners) if options.method == "auto" else [options.method]
        if _n_electrodes(data, options) > _MOST_TANGENT_ELECTRODES:
            methods.sort(key=lambda method: method != "bandpower")
        recipes = [recipe for method in methods for recipe in planners[method](data, options)]
    if options.rules:
        recipes = [_with_rules(recipe, options) for recipe in recipes]
    elif options.classifier != "auto":
        recipes = [replace(recipe, classifiers=(options.classifier,)) for recipe in recipes]

    adapting = [replace(r, adapts=True) for r in recipes if r.may_adapt]
    if options.adapt == "on" and not adapting:
        raise RolandicError("Spectral bins cannot adapt. Add --candidates bands, or drop --adapt.")
    if options.adapt == "on":
        return adapting
    if options.adapt == "off" or _n_electrodes(data, options) > _MOST_ADAPTING_ELECTRODES:
        return recipes
    # One recording cannot show what adaptation is for, so there it has to prove itself.
    return adapting + recipes if len(set(data.recordings)) > 1 else recipes + adapting


def fit_classifier(name: str, found: FoundFeatures, data: Dataset, options: Options) -> Classifier:
    if name == "lda" and found.linear is not None:
        return found.linear
    rows = data.rows(found.features)
    if name == "sdfasart":
        ensemble = SDFasArtEnsemble(log_powers=False)
        return ensemble.fit(rows.features, rows.labels, rows.recordings).table_
    features, labels, *_ = rows.thinned()
    if name == "lda":
        return fit_lda(features, labels)
    if name != "fis":
        return fit_svm(features, labels, linear=name == "linear-svm")
    names = [feature.name for feature in found.features]
    if options.rules_only:
        return fit_hand_made(options.rules, names, data.classes, features, labels)
    learned = ChiuFIS(reject_rate=options.reject_rate).fit(features, labels).table_
    if options.rules:
        return fit_hand_made(options.rules, names, data.classes, features, labels, learned)
    return learned


def _tangent(data: Dataset, options: Options) -> list[Recipe]:
    def recipe(variant: str, bands_hz: Sequence[Band], *, pooled: bool = True) -> Recipe:
        most = options.max_features
        find = partial(find_tangent_filters, bands_hz=bands_hz, pooled=pooled, max_features=most)
        if len(bands_hz) == 1:
            return Recipe("tangent", variant, find, ("lda", "fis"))
        return Recipe("tangent", variant, find, ("lda",), own_bands_hz=tuple(bands_hz))

    wants_rules = options.rules or options.classifier in ("fis", "sdfasart")
    room = options.max_features or (_FEW_FEATURES if wants_rules else MAX_FEATURES)
    recipes = [recipe("one band, pooled", (MOTOR_HZ,))]
    if 2 * (len(data.classes) - 1) * len(_THREE_BANDS_HZ) <= room:
        recipes.insert(0, recipe("three bands, pooled", _THREE_BANDS_HZ))
    if room == MAX_FEATURES:
        recipes.append(recipe("three bands, every filter", _THREE_BANDS_HZ, pooled=False))
    return recipes


def _bandpower(data: Dataset, options: Options) -> list[Recipe]:
    find = partial(find_band_powers, reference=options.reference)
    recipes = [
        Recipe("bandpower", "", partial(find, max_features=options.max_features), ("fis", "lda"))
    ]
    if options.budget is not None:  # Something to fall back on, on the slowest of devices.
        recipes += [
            Recipe("bandpower", f"{count} at most", partial(find, max_features=count), ("lda",))
            for count in (2, 1)
            if count < (options.max_features or _FEW_FEATURES)
        ]
    return recipes


def _furia(data: Dataset, options: Options) -> list[Recipe]:
    find = partial(find_regions, max_features=options.max_features)
    if options.method == "furia":
        settings = {"alpha": "auto", "bandwidth": "auto", **options.furia}
        return [Recipe("furia", "", partial(find, settings=settings), ("svm", "fis", "lda"))]
    n_placed = min(sum(map(has_position, data.electrodes)), _n_electrodes(data, options))
    if n_placed < MIN_ELECTRODES:
        return []
    # As one method among several, it gets the paper's α and H and a quicker test.
    quick = partial(find, settings={"n_permutations": 199, **options.furia})
    return [Recipe("furia", "", quick, ("lda",), may_adapt=options.adapt == "on")]


def _gmdh(data: Dataset, options: Options) -> list[Recipe]:
    # S-dFasArt judges the subsets only where it is to run them, as it is much slower than LDA.
    is_art = options.classifier == "sdfasart" or (options.method, options.classifier) == (
        "gmdh",
        "auto",
    )
    find = partial(
        find_bins,
        candidates=options.candidates,
        criterion=options.criterion,
        search=options.search,
        reference=options.reference,
        max_features=options.max_features,
        judge=None if is_art else LinearDiscriminantAnalysis("lsqr", 0.05),
    )
    classifiers = ("sdfasart", "lda") if is_art else ("lda",)
    may_adapt = options.candidates == "bands"
    return [Recipe("gmdh", options.candidates, find, classifiers, may_adapt=may_adapt)]


def _with_rules(recipe: Recipe, options: Options) -> Recipe:
    def find(data: Dataset) -> FoundFeatures:
        found = recipe.find(data)
        return replace(found, features=found.features + rule_features(options.rules, data))

    return replace(recipe, find=find, classifiers=("fis",), own_bands_hz=())


def _n_electrodes(data: Dataset, options: Options) -> int:
    return min(len(data.electrodes), options.electrode_limit or len(data.electrodes))
