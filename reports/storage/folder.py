"""Writes a result's files into a folder: all of them whole, and none at another's expense."""

import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count, takewhile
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
    return next(parent / name for name in names if not os.path.lexists(parent / name))


def check_folder(folder: Path, names: Collection[str]) -> None:
    """Raise if these files cannot go there. It changes nothing, so call it before the work too."""
    _check_writable(folder)
    earlier = _earlier_files(folder)
    if SCENARIO in earlier and SCENARIO not in names:
        raise InputError(
            f"{folder} holds a fitted scenario or a recommended one, which would have to make way; "
            "choose another folder"
        )
    if taken := in_the_way(folder, names):
        remedy = "move it, or choose another folder"
        raise InputError(*(f"{path} exists and is no earlier result; {remedy}" for path in taken))
    if earlier:
        _check_writable(folder / EARLIER)
    for path in (folder / name for name in earlier):
        try:
            path.rename(path)  # changes nothing, but Windows refuses it for a file that is open
        except OSError as error:
            raise InputError(
                f"{path}: the earlier result cannot make way ({error.strerror}); "
                "close the program that has this file open, or choose another folder"
            ) from None


def in_the_way(folder: Path, names: Iterable[str]) -> list[Path]:
    """The files of these names that are in the folder, and are no part of a result."""
    earlier = _earlier_files(folder)
    others = (folder / name for name in names if name not in earlier)
    return [path for path in others if os.path.lexists(path)]


def check_input(path: Path, folder: Path, names: Iterable[str]) -> None:
    """Raise if one of these files would take the place of an input."""
    for name in names:
        if _is_among(folder / name, [path]):
            raise InputError(
                f"{folder / name} is an input of this run, and the result would replace it; "
                "choose another folder, or read a copy of it"
            )


def write_folder(folder: Path, files: Mapping[str, Writer], inputs: Collection[Path] = ()) -> None:
    """Write all the files, or leave the folder as it was.

    A result that was there moves to `earlier/N`. Those of its files that are among the new
    result's `inputs` are copied there instead, and stay where they are.
    """
    for path in inputs:
        check_input(path, folder, files)
    check_folder(folder, files)
    with ExitStack() as undo:
        _make_folder(folder, undo)
        draft = folder / _hidden("draft")
        draft.mkdir()
        undo.callback(shutil.rmtree, draft, ignore_errors=True)
        for name, write in files.items():
            with _naming(folder / name), atomic_write(draft / name) as stream:
                write(stream)
        check_folder(folder, files)  # again, since writing may have taken a while
        archive = _archive(folder, inputs, undo)
        for name in sorted(files, key=lambda name: name == SUMMARY):
            with _naming(folder / name):
                (draft / name).rename(folder / name)
                undo.callback(_quietly, os.unlink, folder / name)
        undo.pop_all()
    _quietly(os.rmdir, draft)
    if archive:
        warnings.warn(f"the earlier result in {folder} is now in {archive}", InputWarning, 2)


def _archive(folder: Path, inputs: Collection[Path], undo: ExitStack) -> Path | None:
    """Put the earlier result away, if there is one. Returns where."""
    if not (earlier := _earlier_files(folder)):
        return None
    archive = next(p for n in count(1) if not (p := folder / EARLIER / str(n)).exists())
    _make_folder(archive, undo)
    for name in earlier:
        with _naming(folder / name):
            if _is_among(folder / name, inputs):
                undo.callback(_quietly, os.unlink, archive / name)
                shutil.copy2(folder / name, archive / name)
            else:
                undo.callback(_quietly, os.rename, archive / name, folder / name)
                (folder / name).rename(archive / name)
    return archive


def _check_writable(folder: Path) -> None:
    try:
        with ExitStack() as undo:
            _make_folder(folder, undo)
            trial = folder / _hidden("trial")
            undo.callback(_quietly, os.unlink, trial)
            trial.write_bytes(b"\n")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); choose another folder"
        ) from None


def _hidden(word: str) -> str:
    """A name of our own. On Windows, `tempfile` keeps others out and retries where it is denied."""
    return f".{word}-{os.urandom(4).hex()}"


def _make_folder(folder: Path, undo: ExitStack) -> None:
    missing = list(takewhile(lambda path: not path.exists(), [folder, *folder.parents]))
    for path in reversed(missing):
        undo.callback(_quietly, os.rmdir, path)
    folder.mkdir(parents=True, exist_ok=True)


def _quietly(step: Callable[..., object], *paths: Path) -> None:
    """Undo a step, which may not have been taken."""
    with suppress(OSError):
        step(*paths)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Lets an error name the file that the user knows, rather than its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(f"{path}: {error.strerror or error}") from error


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _earlier_files(folder: Path) -> list[str]:
    """The files of the result that is in the folder, its summary last."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        # Another program's summary.json may list files too, but not their columns.
        listed, _ = summary["files"], summary["text_columns"]
        present = {path.name for path in folder.iterdir() if path.is_file()}
        return [name for name in listed if name in present and name != SUMMARY] + [SUMMARY]
    except (OSError, ValueError, KeyError, TypeError):
        return []
