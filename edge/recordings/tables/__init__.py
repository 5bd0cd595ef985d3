"""Delimited text, as programs write it and as spreadsheets save it again."""
