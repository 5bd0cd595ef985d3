"""A model as one streaming ONNX graph, and the engine that runs it. Needs the `onnx` extra."""
