"""The loops that read a source: live decoding, and cued calibration."""
