"""Writes a result's files into a folder: all of them whole, and none at another's expense."""

import json
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import BinaryIO

from scenarios.atomic import atomic_write
from scenarios.errors import InputError, InputWarning

SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
EARLIER = "earlier"
Writer = Callable[[BinaryIO], object]


def fresh_folder(stem: str, parent: Path = Path("results")) -> Path:
    """`results/STEM`, or with a number if that is taken."""
    names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    return next(parent / name for name in names if not (parent / name).exists())


def check_folder(folder: Path, names: list[str]) -> None:
    """Raise if these files cannot go there. Call it before a long computation, too."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); choose another"
        ) from None
    earlier = _earlier_files(folder)
    if SCENARIO in earlier and SCENARIO not in names:
        raise InputError(
            f"{folder} holds a fitted scenario, which would have to make way; choose another folder"
        )
    for name in names:
        if (folder / name).exists() and name not in earlier:
            raise InputError(
                f"{folder / name} exists and is no earlier result; move it, or choose another"
            )


def write_folder(folder: Path, files: Mapping[str, Writer]) -> None:
    """Write the files. A result that was there moves to `earlier/N`; the summary lands last."""
    check_folder(folder, list(files))
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder))
    try:
        for name, write in files.items():
            with atomic_write(draft / name) as stream:
                write(stream)
        if earlier := _earlier_files(folder):
            archive = next(p for n in count(1) if not (p := folder / EARLIER / str(n)).exists())
            archive.mkdir(parents=True)
            for name in earlier:
                (folder / name).rename(archive / name)
            warnings.warn(f"the earlier result in {folder} is now in {archive}", InputWarning, 2)
        for name in sorted(files, key=lambda name: name == SUMMARY):
            (draft / name).rename(folder / name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _earlier_files(folder: Path) -> list[str]:
    """The files of the result that is in the folder, its summary last."""
    try:
        listed = json.loads((folder / SUMMARY).read_bytes())["files"]
        present = {path.name for path in folder.iterdir() if path.is_file()}
        return [name for name in listed if name in present and name != SUMMARY] + [SUMMARY]
    except (OSError, ValueError, KeyError, TypeError):
        return []
