"""A package's names, imported when they are first used."""

from collections.abc import Mapping
from importlib import import_module


def import_name(package: str, homes: Mapping[str, str], name: str) -> object:
    """For a package's `__getattr__`. `homes` gives the module of each name, within the package."""
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return getattr(import_module(f"{package}.{homes[name]}"), name)
