"""A reader for each format. Each returns `Contents`."""
