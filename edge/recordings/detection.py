"""Tell a file's format from its first bytes."""

import re
from enum import Enum, auto
from pathlib import Path

from rolandic.edge.errors import RolandicError
from rolandic.edge.recordings.limits import check_file
from rolandic.edge.recordings.text import encoding_of


class Format(Enum):
    TEXT = auto()
    EDF = auto()
    NUMPY = auto()
    JSON = auto()
    XDF = auto()
    FIF = auto()
    GDF = auto()
    BRAINVISION = auto()
    MATLAB = auto()
    OTHER = auto()

    @property
    def needs_train_extra(self) -> bool:
        return self not in (Format.TEXT, Format.EDF, Format.NUMPY, Format.JSON)


_SIGNATURES = {
    Format.EDF: rb"\xffBIOSEMI|0 {7}[^\n]{160}[\d ]{2}\D[\d ]{2}\D[^\n]{79}",
    Format.NUMPY: rb"PK\x03\x04|PK\x05\x06|\x93NUMPY",
    Format.XDF: rb"XDF:",
    Format.FIF: rb"\0\0\0\x64\0\0\0\x1f",
    Format.GDF: rb"GDF \d",
    Format.BRAINVISION: rb"(\xef\xbb\xbf)?Brain ?Vision [^\n]*Header File",
    Format.MATLAB: rb"MATLAB \d\.\d MAT-file",
    Format.OTHER: rb"\x1f\x8b|BCI2000V=|HeaderLen=|\[FileInfo\]|Brain ?Vision [^\n]*Marker File",
}
_NEVER_READ = {
    rb"\x80[\x02-\x05][\x95\](}c]": "a Python pickle, which is never loaded because it can run "
    "code. Save the arrays with numpy.savez",
    rb"\xd0\xcf\x11\xe0": "a spreadsheet's own file. Save the sheet as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the recording. Fetch it with git lfs pull",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the recording. Download the raw file",
}
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1c-\x1f]")


def find_format(path: Path) -> Format:
    """The format of a file, whatever its extension."""
    check_file(path)
    with path.open("rb") as file:
        head = file.read(1024)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return kind
    for signature, advice in _NEVER_READ.items():
        if re.match(signature, head):
            raise RolandicError(f"{path.name} is {advice}.")
    text = head.decode(encoding_of(head), errors="replace").strip("\ufeff \t\r\n").rstrip("\0")
    if not head.strip(b"\0") or len(_CONTROL.findall(text)) > len(text) / 30:
        return Format.OTHER
    return Format.JSON if text.startswith("{") else Format.TEXT
