"""Classifiers: learned with scikit-learn's conventions, and frozen as tables."""
