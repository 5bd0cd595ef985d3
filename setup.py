"""Installs the top-level folders under one name, which pyproject.toml cannot express."""

from setuptools import find_packages, setup

FOLDERS = ["firmware_bridge", "edge", "train", "export", "cli"]

setup(
    package_dir={f"rolandic.{folder}": folder for folder in FOLDERS},
    packages=[
        f"rolandic.{package}"
        for package in find_packages(include=[*FOLDERS, *(f"{folder}.*" for folder in FOLDERS)])
    ],
    package_data={
        "": ["py.typed", "*.pyi", "*.c", "*.h", "*.ino", "*.html", "*.css", "*.js", "*.rules"]
    },
)
