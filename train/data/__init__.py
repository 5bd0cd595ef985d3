"""Recordings cut into trials, and seen as the decoder will see them."""
