"""Microcontrollers that QEMU emulates: what starts one, and what measures the export on it."""
