"""Keeps costly arrays on disk under a hash of everything that they depend on."""

import codecs
import hashlib
import io
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from scenarios.atomic import atomic_write
from scenarios.errors import InputError
from scenarios.files_read import reading

Arrays = dict[str, np.ndarray]
MAX_BYTES = 4 * 2**30


def cache_folder() -> Path:
    """`$RESCUESIM_CACHE`, or else rescuesim's folder in the user's cache."""
    if chosen := os.environ.get("RESCUESIM_CACHE"):
        return Path(chosen)
    return platformdirs.user_cache_path("rescuesim", appauthor=False)


def file_digest(path: Path) -> str:
    """A hash of an input's content. Text has the same hash whatever its line ends."""
    reading(path)
    return _content_digest(path)


def _content_digest(path: Path) -> str:
    try:
        stat = path.stat()
        return _hash_file(
            path.absolute(), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None


@lru_cache(maxsize=256)
def _hash_file(path: Path, *_stamp: int) -> str:
    with path.open("rb") as stream:
        start = stream.peek(8192)
        is_utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        if b"\0" in start and not is_utf16:
            return hashlib.file_digest(stream, "sha256").hexdigest()
        # Latin-1 leaves every byte as it is, and the wrapper turns each line end into LF.
        text = io.TextIOWrapper(stream, "utf-16" if is_utf16 else "latin-1", "backslashreplace")
        state, end = hashlib.sha256(), "\n"
        while part := text.read(2**20):
            state.update(part.encode("utf-8" if is_utf16 else "latin-1"))
            end = part[-1]
        state.update(b"" if end == "\n" else b"\n")
        return state.hexdigest()


@cache
def source_digest(*sources: Path) -> str:
    """A hash of source files, so that nothing built by other code is reused."""
    return digest(*map(_content_digest, sources))


def digest(*parts: object) -> str:
    """A hash of numeric arrays and of values with a faithful repr."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            part = part.tolist() if part.dtype == object else (part.shape, part.tobytes().hex())
        state.update(repr(part).encode() + b"\0")
    return state.hexdigest()


def cached_arrays(key: str, build: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `key`. A missing, damaged or unwritable cache only costs time."""
    code = source_digest(*sorted(Path(__file__).parent.rglob("*.py")))
    path = cache_folder() / f"{digest(key, code)[:32]}.npz"
    with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = dict(stored)
        with suppress(OSError):
            path.touch()
        return arrays
    arrays = build()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as draft:
            np.savez(draft, allow_pickle=False, **arrays)
        _evict(path.parent)
    return arrays


def _evict(folder: Path) -> None:
    """Drop our least recently used files beyond the size limit."""
    ours = folder.glob("[0-9a-f]" * 32 + ".npz")
    total = 0
    for path in sorted(ours, key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > MAX_BYTES:
            path.unlink()
