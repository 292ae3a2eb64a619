"""Writes a scenario and its data into a folder."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from scenarios.atomic import atomic_write
from scenarios.errors import InputError
from scenarios.readers.archives import failing_clearly, find_file, sidecars
from scenarios.readers.cells import Content
from scenarios.readers.columns import compact
from scenarios.readers.road_maps import graphml_bytes
from scenarios.schema.base import Held, Section
from scenarios.sources import change_sources

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")


def save_scenario(keys: Mapping[str, Any], origin: Path, folder: Path) -> Path:
    """Write the keys, their tables, and copies of their files in `origin`. Overwrites nothing."""
    import tomlkit

    files: dict[str, bytes] = {}

    def store(given: Any, _role: str) -> Any:
        if given is None:
            return None
        own: dict[str, Any] = {"file": given} if isinstance(given, str) else _plain(given)
        if held := own.pop("data", None):
            own = held_keys(held, own)
            stem, ending = os.path.splitext(own["file"])
            parts = {ending: held_bytes(held)}
        else:
            path = find_file(origin / own["file"], own.get("layer"))
            stem, parts = path.stem, _parts(path)
        own["file"] = _add(files, stem, parts)
        return _as_written(own)

    text = tomlkit.dumps(change_sources(_plain(keys), store))
    _write_all(folder, files | {"scenario.toml": text.encode()})
    return folder / "scenario.toml"


def scenario_texts(keys: Mapping[str, Any], origin: Path, name: str, note: str) -> dict[str, str]:
    """The scenario file `name` and its held tables, by file name. Other files stay in `origin`."""
    import tomlkit

    files: dict[str, bytes] = {}

    def refer(given: Any, role: str) -> Any:
        if given is None:
            return None
        own: dict[str, Any] = {"file": given} if isinstance(given, str) else _plain(given)
        if held := own.pop("data", None):
            own = held_keys(held, own | {"file": f"{Path(name).stem}-{role}"})
            stem, ending = os.path.splitext(own["file"])
            own["file"] = _add(files, stem, {ending: held_bytes(held)})
        else:
            own["file"] = (origin / own["file"]).absolute().as_posix()
        return _as_written(own)

    text = tomlkit.dumps(change_sources(_plain(keys), refer))
    texts = {file: content.decode() for file, content in files.items()}
    return {name: f"# {' '.join(note.split())}\n{text}"} | texts


def _as_written(source: dict[str, Any]) -> Any:
    """A file's keys on one line, or its path if that is all."""
    import tomlkit

    if len(source) == 1:
        return source["file"]
    inline = tomlkit.inline_table()
    inline.update({"file": source["file"]} | source)
    return inline


def held_keys(held: Held, keys: dict[str, Any]) -> dict[str, Any]:
    """A held table's or graph's keys, changed to read it back from a file of `held_bytes`."""
    stem = re.sub(r"[^\w-]", "_", keys["file"])
    if not isinstance(content := held.value, Content):
        return keys | {"file": f"{stem}.graphml"}
    keys = keys | {"file": f"{stem}.csv"}
    if name := _geometry_header(content):
        keys["columns"] = keys.get("columns", {}) | {"geometry": name}
        if content.crs:
            keys.setdefault("crs", content.crs)
    if any(_TWO_WAYS.fullmatch(cell) for row in content.rows.values() for cell in row):
        keys.setdefault("decimal", ".")
    return keys


def held_bytes(held: Held) -> bytes:
    """A held graph as GraphML, or a held table as CSV."""
    if not isinstance(content := held.value, Content):
        return graphml_bytes(content)
    headers, rows = content.headers, list(content.rows.values())
    if name := _geometry_header(content):
        shapes = shapely.to_wkt(content.geometry, rounding_precision=-1)
        headers = [*(headers or ()), name]
        rows = [[*row, shape or ""] for row, shape in zip(rows, shapes, strict=True)]
    text = io.StringIO()
    lines = rows if headers is None else [headers, *rows]
    csv.writer(text, lineterminator="\n").writerows([_guarded(c) for c in row] for row in lines)
    return text.getvalue().encode()


def _geometry_header(content: Content) -> str | None:
    if content.geometry is None or content.headers is None:
        return None
    return "geometry" if "geometry" not in map(compact, content.headers) else "geometry_wkt"


def _guarded(cell: str) -> str:
    """Text that a spreadsheet would run gets an apostrophe, which the reader takes off again."""
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def _parts(path: Path) -> dict[str, bytes]:
    indexes = [path.with_suffix(end) for end in (".shx", ".SHX") if sidecars(path)]
    with failing_clearly(path):
        files = [path, *sidecars(path), *filter(Path.is_file, indexes)]
        return {file.suffix: file.read_bytes() for file in files}


def _add(files: dict[str, bytes], stem: str, parts: dict[str, bytes]) -> str:
    """Give a file a name that no other content has, in any letter case. Returns that name."""
    taken = {name.lower(): content for name, content in files.items()}
    name, number = stem, 1
    while any(taken.get((name + end).lower(), data) != data for end, data in parts.items()):
        number += 1
        name = f"{stem}-{number}"
    files |= {name + ending: content for ending, content in parts.items()}
    return name + next(iter(parts))


def _plain(value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, Section):
        value = {key: inner for key, inner in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value


def _write_all(folder: Path, files: Mapping[str, bytes]) -> None:
    try:
        for name, content in files.items():
            if os.path.lexists(folder / name) and (folder / name).read_bytes() != content:
                raise InputError(f"{folder / name} exists; move it, or choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            if not (folder / name).exists():
                with atomic_write(folder / name) as stream:
                    stream.write(content)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}); choose another"
        ) from None
