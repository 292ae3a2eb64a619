"""Keeps account of the input: what was doubtful, what was assumed and what was not used.

Readers write to the notes that are being collected, if any are. A `Table` does so by itself for
its columns. A scenario keeps the notes of its reading, and a study adds its own.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from scenarios.readers.columns import compact, lookalike, renamed

Column = tuple[str, str]  # a file, and the name of a column
ANY_FILE = ""
_SHOWN = 3  # rows named in a note


@dataclass(eq=False)
class Notes:
    """What has been noted so far. Dictionaries keep the order and hold each entry once."""

    warnings: dict[str, None] = field(default_factory=dict)
    assumptions: dict[str, None] = field(default_factory=dict)
    left_out: dict[str, None] = field(default_factory=dict)
    headers: dict[Column, str] = field(default_factory=dict)  # of the columns that hold anything
    used: set[Column] = field(default_factory=set)
    sought: dict[Column, str | None] = field(default_factory=dict)  # in vain; with the dimension
    absent: dict[Column, str] = field(default_factory=dict)  # with what stands in for the column
    gaps: dict[Column, str] = field(default_factory=dict)  # the note on a column's empty cells
    moot: set[Column] = field(default_factory=set)  # columns whose default changes nothing
    folders: set[Path] = field(default_factory=set)  # left off the files' names

    def add(self, other: "Notes") -> None:
        """Take in other notes."""
        for name, entries in vars(other).items():
            getattr(self, name).update(entries)

    def forget(self, file: str) -> None:
        """Drop what is noted of a file's columns."""
        for entries in (self.headers, self.sought, self.absent, self.gaps):
            for column in [own for own in entries if own[0] == file]:
                del entries[column]

    def warned(self) -> list[str]:
        """The warnings."""
        return self.shortened(self.warnings)

    def assumed(self) -> list[str]:
        """The defaults that stood in for missing data. Files that lack the same share a line."""
        lacks: dict[str, dict[str, list[str]]] = {}
        for (file, column), meaning in self.absent.items():
            if not self._is_moot(file, column):
                lacks.setdefault(file, {}).setdefault(meaning, []).append(column)
        files: dict[str, list[str]] = {}
        for file, meant in lacks.items():
            columns = [f"{', '.join(own)} (taken as {meaning})" for meaning, own in meant.items()]
            files.setdefault(listing(columns, "or"), []).append(file)
        lines = [f"{listing(alike)}: no column {columns}" for columns, alike in files.items()]
        lines += [text for column, text in self.gaps.items() if not self._is_moot(*column)]
        return self.shortened([*lines, *self.assumptions])

    def unused(self) -> list[str]:
        """The columns that nothing has read, and the rows that were left out."""
        lines = [
            f"{file}: column{'s' * (len(headers) > 1)} {listing(map(repr, headers))}"
            for file, headers in self.unread().items()
        ]
        return self.shortened([*lines, *self.left_out])

    def near_misses(self) -> Iterator[str]:
        """A warning for each unread column that may be one which was sought."""
        unread = self.unread()
        # The longest first, so that `capacity_ambs` is taken for `capacity_amb`, not `capacity`.
        for (file, column), dimension in sorted(self.sought.items(), key=lambda s: -len(s[0][1])):
            if self._is_moot(file, column):
                continue
            matters = dimension is not None or (file, column) in self.absent
            if header := lookalike(column, unread.get(file, []), dimension, loosely=matters):
                name = renamed(column, header, dimension)
                unread[file].remove(header)
                yield (
                    f"{file}: column '{header}' is not used; if it means '{name}', rename it "
                    f'or add columns = {{ {name} = "{header}" }}, and if not, {{ {name} = "" }}'
                )

    def shortened(self, texts: Iterable[str]) -> list[str]:
        """Texts that name files as the scenario does, each once."""
        folders = sorted((str(folder) + os.sep for folder in self.folders), key=len, reverse=True)
        if not folders:
            return list(dict.fromkeys(texts))
        prefix = re.compile(rf"(?<![^\s'\"(])(?:{'|'.join(map(re.escape, folders))})")
        return list(dict.fromkeys(prefix.sub("", text) for text in texts))

    def _is_moot(self, file: str, column: str) -> bool:
        return (file, column) in self.moot or (ANY_FILE, column) in self.moot

    def unread(self) -> dict[str, list[str]]:
        """The headers that nothing has read so far, by file."""
        used = {(file, compact(column)) for file, column in self.used}
        unread: dict[str, list[str]] = {}
        for (file, column), header in self.headers.items():
            if (file, compact(column)) not in used:
                unread.setdefault(file, []).append(header)
        return unread


_current: ContextVar[Notes | None] = ContextVar("notes", default=None)


def current() -> Notes:
    """The notes that are being collected. Outside any collection, they are thrown away."""
    return _current.get() or Notes()


@contextmanager
def collecting(*, pass_on: bool = True) -> Iterator[Notes]:
    """The notes of a block. With `pass_on`, an enclosing collection gets them too."""
    notes = Notes()
    token = _current.set(notes)
    try:
        yield notes
    finally:
        _current.reset(token)
        if pass_on:
            current().add(notes)


def assume(text: str) -> None:
    """List a default that stands in for missing data."""
    current().assumptions[text] = None


def not_used(text: str) -> None:
    """List rows, tags or keys that the user gave and that nothing reads."""
    current().left_out[text] = None


def listing(words: Iterable[str], last: str = "and") -> str:
    """Words as in "a, b and c"."""
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def some_rows(numbers: Iterable[object]) -> str:
    """Row numbers as in "rows 2, 5, 6 and 12 more"."""
    rows = list(numbers)
    more = [f"{len(rows) - _SHOWN:,} more"] * (len(rows) > _SHOWN)
    return f"row{'s' * (len(rows) > 1)} {listing([*map(str, rows[:_SHOWN]), *more])}"
