"""Run this Python again, with the C extensions built for AddressSanitizer and UBSan."""

import importlib.util
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
ENGINE = "rolandic.edge.engines.c_engine._native"
SOURCES = {
    ENGINE: ROOT / "edge/engines/c_engine",
    "rolandic.firmware_bridge.cyton._packets": ROOT / "firmware_bridge/cyton",
}
_FOLDER_VARIABLE = "ROLANDIC_SANITIZED_EXTENSIONS"
_FLAGS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def run_again():
    """Returns the exit status. The sanitizer must be loaded before Python starts."""
    tables = f"-DTABLES_CHECKSUM={importlib.import_module(ENGINE).TABLES_CHECKSUM}"
    build = ["gcc", "-shared", "-fPIC", "-O1", "-g", "-I", sysconfig.get_path("include"), tables]
    # BrainFlow and Matplotlib throw C++ exceptions, which the sanitizer must find at its start.
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, sources in SOURCES.items():
            output = Path(folder, f"{name}.so")
            subprocess.run([*build, *_FLAGS, *sources.rglob("*.c"), "-o", output], check=True)
        environment = {
            _FOLDER_VARIABLE: folder,
            "LD_PRELOAD": " ".join(libraries),
            "ASAN_OPTIONS": "detect_leaks=0",
            "PYTHONMALLOC": "malloc",  # Or small buffers would have no guards between them.
        }
        again = [sys.executable, *sys.orig_argv[1:]]
        return subprocess.run(again, env=os.environ | environment).returncode


def load_extensions():
    """In the second run, put those builds in the place of the installed ones."""
    folder = os.environ.get(_FOLDER_VARIABLE)
    for name in SOURCES if folder else ():
        spec = importlib.util.spec_from_file_location(name, Path(folder, f"{name}.so"))
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return bool(folder)
