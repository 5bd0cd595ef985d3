"""Where decisions go: JSON lines, a microcontroller, GPIO pins, OSC and LSL."""
