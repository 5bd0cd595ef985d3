"""Choosing a few columns of a feature table: score them, then search among the best."""
