"""The frozen model that every trainer ends in and every engine runs."""

from rolandic.edge.model.classifiers import (
    ArtEnsemble,
    ArtMember,
    Classifier,
    ComparisonRule,
    FuzzyRules,
    GaussianRule,
    Linear,
    SupportVectors,
)
from rolandic.edge.model.features import BandPower, Feature, Filter, Fir, Sos, SpectralBin
from rolandic.edge.model.file import load_model, save_model
from rolandic.edge.model.model import Adaptation, Gate, Model, Policy, StandIn, Training

__all__ = [
    "Adaptation",
    "ArtEnsemble",
    "ArtMember",
    "BandPower",
    "Classifier",
    "ComparisonRule",
    "Feature",
    "Filter",
    "Fir",
    "FuzzyRules",
    "Gate",
    "GaussianRule",
    "Linear",
    "Model",
    "Policy",
    "Sos",
    "SpectralBin",
    "StandIn",
    "SupportVectors",
    "Training",
    "load_model",
    "save_model",
]
