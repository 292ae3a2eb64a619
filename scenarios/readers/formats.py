"""Reads the formats that are not plain text tables: Excel, Parquet, JSON and GIS layers."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import shapely

from scenarios import limits
from scenarios.errors import InputError, suggest
from scenarios.notes import listing, not_used
from scenarios.readers.archives import File, sidecars
from scenarios.readers.cells import FEWER_CELLS, LONLAT, Content, Rows, by_row, cell_text, numbered
from scenarios.readers.columns import KNOWN, compact
from scenarios.readers.records import content_of
from scenarios.readers.text import legacy_encoding, optional_module, read_bytes, read_text
from scenarios.schema.base import Source

__all__ = ["LONLAT", "cell_text", "format_reader"]

# A cell that starts with a formula, or holds an error.
_CELL = re.compile(r'<c r="([A-Z]{1,3})(\d+)"([^>/]*)>((?:<f|<v>#).*?)</c>', re.DOTALL)
_JSON = re.compile(rb"\{|\[\s*[\[{]|```\w*\s*[\[{]")
_SHAPEFILE = b"\x00\x00\x27\x0a"


def format_reader(file: File) -> Callable[[File, Source], Content] | None:
    """The reader for a file, by its first bytes, since names mislead. None for delimited text."""
    start = read_bytes(file, 4096)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _read_workbook
    if start.startswith(b"PAR1"):
        return _read_parquet
    if start.startswith((b"SQLite format 3", _SHAPEFILE)):
        return _read_layer
    first = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if _JSON.match(first) or file.local.suffix.lower() in (".json", ".geojson"):
        return _read_json
    if first.startswith((b"<?xml", b"<!", b"<html", b"<table", b"%PDF")) or b"OSMHeader" in start:
        raise InputError(
            f"{file}: this is not a table; save it as CSV, Excel, Parquet, GeoJSON or GeoPackage, "
            "or give a road map as the network's `map`"
        )
    return None


@contextmanager
def _reading(file: File, kind: str) -> Iterator[None]:
    """Each library has its own errors for a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{file}: it cannot be read as {kind} ({error}); save it again") from None


def _choose(file: File, key: str, wanted: str | None, names: Sequence[str]) -> str:
    if wanted is not None and wanted not in names:
        raise InputError(f"{file}: there is no {key} '{wanted}'; {suggest(wanted, names)}")
    if not names:
        raise InputError(f"{file}: the file is empty; add a header and rows")
    if wanted is None and len(names) > 1:
        raise InputError(
            f'{file}: it has the {key}s {", ".join(names)}; choose one with {key} = "…"'
        )
    return wanted or names[0]


def _read_workbook(file: File, source: Source) -> Content:
    calamine = optional_module("python_calamine", "excel", file, "reading a workbook")
    with _reading(file, "a workbook"), file.local.open("rb") as stream:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        names = [n for n in book.sheet_names if source.sheet or book.get_sheet_by_name(n).height]
        if source.sheet is None and len(names) > 1:
            names = _sheets_of_data(file, book, names)
        sheet = book.get_sheet_by_name(_choose(file, "sheet", source.sheet, names))
        limits.within(
            sheet.total_height * sheet.total_width, limits.CELLS, file, "cells", FEWER_CELLS
        )
        rows = numbered(sheet.to_python(skip_empty_area=False))
        # Calamine gives a cell that holds an error as empty, which would pass for a default.
        failed_cells = _failed_xlsx_cells if zipfile.is_zipfile(file.local) else _failed_xls_cells
        for row, column, error in failed_cells(file, sheet.name):
            cells = rows.setdefault(row, [])
            cells += [""] * (column + 1 - len(cells))
            cells[column] = error
    return Content({number: row for number, row in sorted(rows.items()) if any(row)})


def _sheets_of_data(file: File, book: Any, names: list[str]) -> list[str]:
    """The one sheet with a table, if the others hold only notes; else all of them."""
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=40) for name in names}
    tables = [name for name, rows in tops.items() if _is_table(numbered(rows))]
    if len(tables) != 1:
        return names
    others = [repr(name) for name in names if name not in tables]
    not_used(f"{file}: sheet{'s' * (len(others) > 1)} {listing(others)}")
    return tables


def _is_table(rows: Rows) -> bool:
    """Whether a sheet has a header that we know, or several rows of several cells."""
    if any(compact(cell) in KNOWN for row in rows.values() for cell in row):
        return True
    return sum(len(row) - row.count("") > 1 for row in rows.values()) > 1


def _failed_xls_cells(file: File, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error."""
    xlrd = optional_module("xlrd", "excel", file, "reading an xls workbook")
    with xlrd.open_workbook(file.local, logfile=io.StringIO(), on_demand=True) as book:
        for row, cells in enumerate(book.sheet_by_name(sheet).get_rows(), start=1):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code[cell.value]


def _failed_xlsx_cells(file: File, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each error, and of each formula without a value."""
    with zipfile.ZipFile(file.local) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}").decode()
    for letters, row, attributes, inner in _CELL.findall(xml):
        value = re.search(r"<v>([^<]+)", inner)
        if 't="e"' in attributes or (not value and "<f" in inner and 't="str"' not in attributes):
            column = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters))) - 1
            yield int(row), column, value[1] if value else "=(a formula that was never calculated)"


def _read_parquet(file: File, _source: Source) -> Content:
    parquet = optional_module("pyarrow.parquet", "parquet", file, "reading Parquet")
    with _reading(file, "Parquet"), parquet.ParquetFile(file.local) as stored:
        cells = stored.metadata.num_rows * stored.metadata.num_columns
        limits.within(cells, limits.CELLS, file, "cells", FEWER_CELLS)
        data, geometry, crs = stored.read(), None, None
        if geo := json.loads((data.schema.metadata or {}).get(b"geo", "null")):
            name = geo["primary_column"]
            geometry = shapely.from_wkb(data[name].to_pylist())
            crs = geo["columns"][name].get("crs", LONLAT)
            crs = json.dumps(crs) if isinstance(crs, dict) else crs
            data = data.drop_columns([name])
        headers = [name for name in data.column_names if not name.startswith("__index_level_")]
        columns = [data[name].to_pylist() for name in headers]
    return Content(by_row(columns, data.num_rows), headers, geometry, crs)


def _read_layer(file: File, source: Source) -> Content:
    ogr = optional_module("pyogrio", "gis", file, "reading a GeoPackage or shapefile")
    local, is_shapefile = file.local.resolve(), read_bytes(file, 4) == _SHAPEFILE
    if local.suffix.lower() == ".shp" and ".dbf" not in {p.suffix.lower() for p in sidecars(local)}:
        raise InputError(f"{file}: its .dbf file, which holds the columns, is missing; add it")
    with _reading(file, "a map layer"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about measures, which are not needed
        undeclared = not source.encoding and _declares_no_encoding(local)
        encoding = "ISO-8859-1" if undeclared else source.encoding
        names = [name for name, _ in ogr.list_layers(local) if name != "layer_styles"]
        layer = _choose(file, "layer", None if is_shapefile else source.layer, names)
        info = ogr.read_info(local, layer=layer, encoding=encoding)
        cells = info["features"] * len(info["fields"])
        limits.within(cells, limits.CELLS, file, "cells", FEWER_CELLS)
        meta, fids, wkb, fields = ogr.raw.read(
            local, layer=layer, encoding=encoding, return_fids=True, datetime_as_string=True
        )
        geometry = None if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
    headers, columns = list(meta["fields"]), [field.tolist() for field in fields]
    if undeclared:
        headers, *columns = _decoded(file, [headers, *columns])
    if info["fid_column"].lower() == "id":  # a GeoPackage may keep the ids as its row keys
        headers, columns = ["id", *headers], [fids.tolist(), *columns]
    return Content(by_row(columns, len(fids)), headers, geometry, meta["crs"])


def _declares_no_encoding(shapefile: Path) -> bool:
    """Whether neither a .cpg file nor the .dbf's header gives one that fits the text."""
    files = {file.suffix.lower(): file for file in sidecars(shapefile)}
    if ".dbf" not in files or (".cpg" in files and files[".cpg"].read_bytes().strip()):
        return False
    data = files[".dbf"].read_bytes()
    records = data[int.from_bytes(data[8:10], "little") :]
    return data[29:30] == b"\0" or (not records.isascii() and _first_not_utf8(records) is None)


def _first_not_utf8(data: bytes) -> int | None:
    """Where bytes show that they are not UTF-8. A field's width may cut a letter short."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        text = data.decode(errors="replace")
        broken = text.count("\ufffd")
        whole = len(text) - len(text.encode("ascii", "ignore")) - broken
        return None if whole >= 5 * broken else error.start
    return None


def _decoded(file: File, columns: list[list[Any]]) -> list[list[Any]]:
    """Cells that were read byte for byte, as Latin-1, in the encoding that they really have."""
    texts = (cell for column in columns for cell in column if isinstance(cell, str))
    data = "\n".join(text for text in texts if not text.isascii()).encode("latin-1", "replace")
    at = _first_not_utf8(data)
    encoding = "utf-8" if at is None else legacy_encoding(str(file), data, at)

    def decode(cell: Any) -> Any:
        if isinstance(cell, str) and not cell.isascii():
            return cell.encode("latin-1", "replace").decode(encoding, "ignore")
        return cell

    return [list(map(decode, column)) for column in columns]


def _read_json(file: File, source: Source) -> Content:
    text = re.sub(r"\A\s*```\w*|```\s*\Z", "", read_text(file, source.encoding))
    with _reading(file, "a table in JSON"):
        return content_of(_parse_json(file, text), file)


def _parse_json(file: File, text: str) -> Any:
    """One document, or one on each line."""
    try:
        return json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        with suppress(json.JSONDecodeError, RecursionError):
            if lines := [json.loads(line) for line in re.split(r"[\r\n]", text) if line.strip()]:
                return lines
        raise InputError(f"{file}: not valid JSON ({error}); correct it or export it") from None
