"""The laptop side: from recordings to a model."""
