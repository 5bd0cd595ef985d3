"""What pyproject.toml cannot express: the folders under one name, and the optional C code."""

import sys
import zlib
from pathlib import Path
from typing import Any

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

FOLDERS = ["firmware_bridge", "edge", "train", "export", "cli"]
C_ENGINE = Path("edge/engines/c_engine")
TABLES_CHECKSUM = zlib.crc32((C_ENGINE / "core/rolandic_tables.h").read_bytes()) >> 1


class BuildOptional(build_ext):
    """A strict editable install would try to link to the extension even if it was not built."""

    def get_output_mapping(self) -> dict[str, str]:
        mapping = super().get_output_mapping()
        return {output: built for output, built in mapping.items() if Path(built).exists()}

    def get_outputs(self) -> list[str]:
        return [output for output in super().get_outputs() if Path(output).exists()]


def c_files(folder: Path) -> dict[str, list[str]]:
    return {
        role: sorted(path.as_posix() for path in folder.rglob(pattern))
        for role, pattern in (("sources", "*.c"), ("depends", "*.h"))
    }


def optional_extension(name: str, **build: Any) -> Extension:
    """Without a compiler the install goes on, and NumPy does the work."""
    return Extension(
        name,
        extra_compile_args=[] if sys.platform == "win32" else ["-O2", "-fvisibility=hidden"],
        libraries=[] if sys.platform == "win32" else ["m"],
        py_limited_api=True,
        optional=True,
        **build,
    )


setup(
    cmdclass={"build_ext": BuildOptional},
    package_dir={f"rolandic.{folder}": folder for folder in FOLDERS},
    packages=[
        f"rolandic.{package}"
        for package in find_packages(include=[*FOLDERS, *(f"{folder}.*" for folder in FOLDERS)])
    ],
    package_data={
        "": ["py.typed", "*.pyi", "*.c", "*.h", "*.ino", "*.html", "*.css", "*.js", "*.rules"],
        "rolandic.edge.engines.c_engine": ["core/*"],
        "rolandic.firmware_bridge.link": ["RolandicLink/**"],
        "rolandic.export": ["templates/**"],
        "rolandic.export.chips": ["*.ld"],
    },
    include_package_data=False,
    ext_modules=[
        optional_extension(
            "rolandic.edge.engines.c_engine._native",
            **c_files(C_ENGINE),
            define_macros=[("TABLES_CHECKSUM", str(TABLES_CHECKSUM))],
        ),
        optional_extension(
            "rolandic.firmware_bridge.cyton._packets", **c_files(Path("firmware_bridge/cyton"))
        ),
    ],
)
