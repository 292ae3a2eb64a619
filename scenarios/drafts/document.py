"""A scenario file with comments, put together key by key."""

import os
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array, Item, Table

from scenarios.saving import held_bytes, held_keys
from scenarios.scenario import Scenario, from_keys
from scenarios.schema.base import Source
from scenarios.sources import change_sources

SCENARIO_FILE = "scenario.toml"
_WIDTH = 100
_COMMENT_COLUMN = 34
_SHORT_ITEM = 12  # characters; a long list has several such items on each line


class Document:
    """TOML for a scenario in `folder`. Without a folder, its paths are absolute."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._toml = tomlkit.document()
        self._table: tomlkit.TOMLDocument | Table = self._toml
        self._held: dict[str, Source] = {}  # by the name of the file that is to hold each

    def note(self, text: str) -> None:
        """A comment on lines of its own."""
        for line in textwrap.wrap(_one_line(text), _WIDTH - 2):
            self._table.add(tomlkit.comment(line))

    def section(self, *names: str) -> None:
        """Start a table, such as `[vehicles.ambulance]`."""
        table: Any = self._toml
        for depth, name in enumerate(names, start=1):
            if name not in table:
                table.add(name, tomlkit.table(is_super_table=depth < len(names)))
            table = table[name]
        self._table = table

    def set(self, key: str, value: Any, comment: str = "", *, active: bool = True) -> None:
        """A key, unless its value is None. An inactive one is shown as a comment."""
        if value is None:
            return
        item, comment = self._item(value), _one_line(comment)
        line = f"{'' if active else '# '}{tomlkit.key(key).as_string()} = {item.as_string()}"
        gap = " " * max(_COMMENT_COLUMN + 1 - len(line), 1)
        if comment and len(f"{line}{gap}# {comment}") > _WIDTH:
            self.note(comment)
        elif comment:
            item.trivia.comment_ws, item.trivia.comment = gap, f"# {comment}"
        if active:
            self._table.add(key, item)
        else:
            for text in tomlkit.dumps({key: item}).splitlines():
                self._table.add(tomlkit.comment(text))

    def text(self) -> str:
        """The file's content."""
        return re.sub(r"\n+(?=\[)", "\n\n", tomlkit.dumps(self._toml))  # a blank line above tables

    def scenario(self) -> Scenario:
        """The scenario that the text describes, although its `held_files` are not yet written."""

        def restored(given: Any, _role: str) -> Any:
            return self._held.get(given if isinstance(given, str) else given["file"], given)

        keys = change_sources(tomllib.loads(self.text()), restored)
        return from_keys(keys, (self.folder or Path()) / SCENARIO_FILE)

    def held_files(self) -> dict[str, bytes]:
        """A file for each table or graph that was given without one, to lie beside the text."""
        return {name: held_bytes(own.data) for name, own in self._held.items() if own.data}

    def _item(self, value: Any) -> Item:
        if isinstance(value, Source):
            keys = value.model_dump(exclude_defaults=True, exclude={"data"})
            if value.data is None:
                keys["file"] = self._path(value.file)
            else:
                keys = held_keys(value.data, keys)
                self._held[keys["file"]] = value
            return self._item(keys if len(keys) > 1 else keys["file"])
        if isinstance(value, Mapping):
            table = tomlkit.inline_table()
            table.update({key: self._item(inner) for key, inner in value.items()})
            return table
        if isinstance(value, list | tuple):
            return _array([self._item(inner) for inner in value])
        return tomlkit.item(float(value) if isinstance(value, float) else value)  # not NumPy's

    def _path(self, file: str) -> str:
        path = Path(file)
        if self.folder and path.is_absolute() and path.anchor == self.folder.resolve().anchor:
            path = Path(os.path.relpath(path, self.folder.resolve()))
        return path.as_posix()


def _array(items: list[Item]) -> Array:
    array, widths = tomlkit.array(), [len(item.as_string()) + 2 for item in items]
    if sum(widths) < _WIDTH - 30:
        array.extend(items)
        return array
    per_line = (_WIDTH - 4) // max(widths) if max(widths) <= _SHORT_ITEM + 2 else 1
    for at in range(0, len(items), per_line):
        array.add_line(*items[at : at + per_line])
    array.add_line(indent="")
    return array


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]+", " ", text)
