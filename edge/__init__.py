"""The device side: load a model and decode a stream, with NumPy alone."""
