"""A model as ONNX, or as C99. Each export is checked by running it."""

from rolandic.export.c_library import export_c
from rolandic.export.onnx_file import export_onnx
from rolandic.export.parity import Agreement

__all__ = ["Agreement", "export_c", "export_onnx"]
