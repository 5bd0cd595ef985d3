"""The frozen model that every trainer ends in and every engine runs."""
