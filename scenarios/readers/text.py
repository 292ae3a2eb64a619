"""Turns a file's bytes into text, whatever its compression and encoding."""

import codecs
import importlib
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from scenarios import limits
from scenarios.errors import InputError, warn
from scenarios.imports import install_command
from scenarios.readers.archives import SMALLER, File, failing_clearly, open_file

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark starts it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949")
# Western text has its accents singly, among plain letters. These bytes suggest another script,
# or UTF-8 with a stray byte in it.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81-\x90\x9d]")


def read_bytes(file: Path | File, size: int | None = None) -> bytes:
    """A file's content, or its first `size` bytes, unpacked if it is packed."""
    file = file if isinstance(file, File) else open_file(file)
    with failing_clearly(file.path), file.local.open("rb") as stream:
        if size is None:
            limits.within(file.local.stat().st_size, limits.FILE_BYTES, file, "bytes", SMALLER)
        return stream.read(size or -1)


def read_text(path: Path | File, encoding: str | None = None) -> str:
    """A file's text, with accents composed and spaces plain, so that equal names compare equal."""
    data = read_bytes(path)
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: byte {error.start} is not {encoding}; save the file as UTF-8"
            ) from None
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode(legacy_encoding(f"{path}, line {line}", data, error.start))
    return unicodedata.normalize("NFC", text.removeprefix("\ufeff")).replace("\xa0", " ")


def _marked_encoding(data: bytes) -> str | None:
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:64]
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > max(0.7 * len(high), 2):
            return encoding
    return None


def legacy_encoding(where: str, data: bytes, at: int) -> str:
    """Western European text is read with a warning. Other code pages cannot be told apart."""
    before = re.split(rb'[\s,;"]', data[max(at - 20, 0) : at])[-1]
    word = before + re.split(rb'[\s,;"]', data[at : at + 20])[0]
    if not _NOT_WESTERN.search(data):
        warn(
            f"{where}: not UTF-8, so read as Windows-1252 ('{word.decode('cp1252')}'); "
            'save the file as UTF-8, or give its encoding, such as encoding = "cp1252"'
        )
        return "cp1252"
    readings = []
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(f"'{word.decode(page)}' in {page}")
    raise InputError(
        f"{where}: the text is not UTF-8 (it reads {', '.join(readings) or 'badly'}); "
        'save the file as UTF-8, or give its encoding, such as encoding = "cp1251"'
    )


def optional_module(name: str, extra: str, where: object, purpose: str) -> ModuleType:
    """A library that comes with one of the extras."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{where}: {purpose} needs the '{extra}' extra; run {install_command(extra)}"
        ) from None
