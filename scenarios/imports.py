"""Imports the heavy modules quickly, and says how to install the optional ones."""

import gc
import os
import re
import shlex
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType


def import_quickly(name: str) -> ModuleType:
    """Import without looking for garbage, of which there is little: that takes a fifth longer."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(name)
    finally:
        if collecting:
            gc.enable()


def install_command(extra: str) -> str:
    """The command that adds an extra to this installation, from wherever that came.

    It names the libraries themselves. `rescuesim[extra]` would send pip to look for rescuesim,
    and the clone or URL that it came from may be gone or have moved on.
    """
    libraries = _libraries_of(extra)
    wanted = " ".join(f'"{library}"' for library in libraries) or f'".[{extra}]"'
    return f"{_python()} -m pip install {wanted}" + ("" if libraries else " in rescuesim's clone")


def _libraries_of(extra: str) -> list[str]:
    import tomllib
    from importlib import metadata

    with suppress(OSError, KeyError, ValueError):  # a clone's own list is the freshest
        project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
        if project["project"]["name"] == "rescuesim":
            return project["project"]["optional-dependencies"][extra]
    with suppress(metadata.PackageNotFoundError):
        lines = (line.partition(";") for line in metadata.requires("rescuesim") or ())
        return [name.strip() for name, _, marker in lines if extra in re.findall(r"\w+", marker)]
    return []


def _python() -> str:
    """The running interpreter, since `pip` on the path may belong to another."""
    if os.name != "nt":
        return shlex.quote(sys.executable)
    return f'& "{sys.executable}"' if " " in sys.executable else sys.executable  # for PowerShell
