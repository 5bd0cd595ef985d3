"""The C99 core, its tables, and the optional extension that runs it from Python."""

from pathlib import Path

CORE_FOLDER = Path(__file__).with_name("core")
