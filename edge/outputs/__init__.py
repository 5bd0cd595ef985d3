"""Where decisions go: JSON lines, a microcontroller, GPIO pins, keys, OSC, MQTT and LSL."""
