"""Finds a file on the disk, and unpacks it if it is compressed or in an archive."""

import atexit
import bz2
import gzip
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from scenarios import limits
from scenarios.errors import InputError, suggest
from scenarios.files_read import reading

Opener = Callable[[], Any]  # gives a stream of bytes
SMALLER = "cut it down to the region and the period that you need"
_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, RuntimeError)
_SIDECARS = (".dbf", ".prj", ".cpg")
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_PAPERS = re.compile(r"(read_?me|licen[cs]e|copyright|thumbs\.db).*|.*\.(pdf|html?|md)", re.I)
_LAYERS = 3  # of packing, as in a zip that holds a .tar.gz


@dataclass(frozen=True)
class File:
    """A file under the `path` that the user knows. Its unpacked content is at `local`."""

    path: Path
    local: Path

    def __str__(self) -> str:
        return str(self.path)


def find_file(path: Path, layer: str | None = None) -> Path:
    """A path as the disk spells it. A folder stands for the shapefile in it."""
    path = on_disk(path)
    if os.path.isdir(path):
        names = [file.name for file in path.iterdir() if file.suffix.lower() == ".shp"]
        if not _without_litter(names):
            raise InputError(f"{path}: this is a folder with no shapefile; name a file in it")
        path /= _choose(path, names, layer)
    for file in (path, *sidecars(path)):
        reading(file)
    return path


def on_disk(path: Path) -> Path:
    """The same path, with its accents stored as the disk has them: composed or apart."""
    if str(path).isascii() or os.path.exists(path):
        return path
    parent, name = on_disk(path.parent), unicodedata.normalize("NFC", path.name)
    with suppress(OSError):
        for other in sorted(parent.iterdir()):
            if unicodedata.normalize("NFC", other.name) == name:
                return other
    return parent / path.name


def sidecars(path: Path) -> list[Path]:
    """The other files that hold a shapefile's content."""
    if path.suffix.lower() != ".shp":
        return []
    endings = (*_SIDECARS, *map(str.upper, _SIDECARS))
    return [other for other in map(path.with_suffix, endings) if other.is_file()]


def open_file(path: Path, layer: str | None = None) -> File:
    """A file that is ready to read. `layer` chooses among the files of an archive or a folder."""
    local = find_file(path, layer)
    with failing_clearly(path):
        for _ in range(_LAYERS):
            stat = local.stat()
            stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
            if (inner := _unpack(local.absolute(), path, layer, stamp)) is None:
                break
            local = inner
    return File(path, local)


@contextmanager
def failing_clearly(path: Path) -> Iterator[None]:
    """Turns a failure to open or unpack a file into an input error."""
    try:
        yield
    except (OSError, *_DAMAGE) as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{path}: {cause}; check the path") from None
        raise InputError(f"{path}: it cannot be unpacked ({error}); fetch it again") from None


@lru_cache(maxsize=256)
def _unpack(packed: Path, path: Path, layer: str | None, _stamp: object) -> Path | None:
    """The content of a packed file, in a temporary folder; None if it is not packed."""
    with packed.open("rb") as stream:
        start = stream.read(262)
    for mark, decompress in _COMPRESSORS.items():
        if re.match(mark, start):
            name = re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", packed.name)
            return _extract({name: partial(decompress, packed)}, name, path)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(packed) as archive:
            if _WORKBOOK_PARTS & set(archive.namelist()):
                return None
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            files: dict[str, Opener] = {e.filename: partial(archive.open, e) for e in entries}
            return _extract(files, _choose(path, list(files), layer), path)
    if start[257:] == b"ustar" and tarfile.is_tarfile(packed):
        with tarfile.open(packed) as tar:
            files = {e.name: partial(tar.extractfile, e) for e in tar if e.isfile()}
            return _extract(files, _choose(path, list(files), layer), path)
    return None


def _member(name: str) -> PurePosixPath:
    return PurePosixPath(unicodedata.normalize("NFC", name).replace("\\", "/"))


def _without_litter(names: list[str]) -> list[str]:
    """Without the hidden files that macOS adds."""
    return [n for n in names if "__MACOSX" not in n and not _member(n).name.startswith(".")]


def _choose(path: Path, names: list[str], layer: str | None) -> str:
    """The one file of data among several."""
    names = sorted(_without_litter(names))
    shapefiles = [name for name in names if name.lower().endswith(".shp")]
    names = shapefiles or [n for n in names if not _PAPERS.fullmatch(_member(n).name)] or names
    if not names:
        raise InputError(f"{path}: it holds no file; pack it again")
    stems = [_member(name).stem for name in names]
    labels = stems if len(set(stems)) == len(stems) else names
    if layer is not None and (shapefiles or len(names) > 1):
        names = [n for n in names if layer in (n, _member(n).name, _member(n).stem)]
        if not names:
            raise InputError(f"{path}: there is no layer '{layer}'; {suggest(layer, labels)}")
    if len(names) > 1:
        raise InputError(
            f'{path}: it has the layers {", ".join(labels[:20])}; choose one with layer = "…"'
        )
    return names[0]


def _extract(files: Mapping[str, Opener], chosen: str, path: Path) -> Path:
    """Copy out one file, or all of a shapefile's. Folders in their names are ignored."""
    folder, member = Path(tempfile.mkdtemp(dir=_scratch(os.getpid()))), _member(chosen)
    stem = re.sub(r"[^\w-]", "_", member.stem)
    endings = (*_SIDECARS, ".shx") if member.suffix.lower() == ".shp" else ()

    def target(name: str) -> Path:
        return folder / (stem + re.sub(r"[^\w.]", "_", _member(name).suffix.lower()))

    for name, opener in files.items():
        own = _member(name)
        is_sidecar = own.suffix.lower() in endings and own.parent / own.stem == (
            member.parent / member.stem
        )
        if name == chosen or is_sidecar:
            with opener() as stream:
                _copy(stream, target(name), path)
    return target(chosen)


def _copy(stream: IO[bytes], target: Path, path: Path) -> None:
    with target.open("wb") as copy:
        while chunk := stream.read(2**20):
            copy.write(chunk)
            limits.within(copy.tell(), limits.FILE_BYTES, path, "unpacked bytes", SMALLER)


@lru_cache
def _scratch(_process: int) -> str:
    """A folder that lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="rescuesim-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
