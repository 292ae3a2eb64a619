"""A table of text cells, with typed access that names the file and row of every bad cell.

Each access is noted, so that the columns that nothing reads, and the defaults that fill gaps, are
listed with the result whichever reader uses the table.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios import limits, notes
from scenarios.errors import InputError, suggest, warn
from scenarios.readers.columns import ALIASES, STEMS, column_key, compact, is_slip, lookalike
from scenarios.readers.labels import plain_name, respelt, warn_of_doubles, without_missing
from scenarios.readers.numbers import (
    Marks,
    likely_thousands,
    parse_numbers,
    two_readings,
    without_units,
)
from scenarios.schema.base import Source
from scenarios.units import UNITS

__all__ = ["Table", "column_key", "parse_numbers"]

_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), False)
_NO_LIMIT = ("inf", "infinity", "∞", "unlimited", "no limit")
_SHOWN = 5  # bad rows listed for one column
# Of these the first alias serves. Elsewhere, two aliases in one file are ambiguous.
_FIRST_ALIAS = ("name", "location", "date", "hospital", "class", "transport")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of one file. Columns are named by `column_key`; the index holds row numbers."""

    file: str
    cells: pd.DataFrame
    headers: tuple[str, ...]  # as the file spells them
    geometry: np.ndarray | None = None  # shapely geometries, where the format holds them
    crs: str | None = None
    source: Source = field(default_factory=lambda: Source(file=""))
    marks: Marks = Marks.POINT_ONLY
    _keys: dict[str, str | None] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def _own(self) -> dict[str, str]:
        return {compact(key): key for key in reversed(self.cells.columns) if key}

    @cached_property
    def _mapped(self) -> dict[str, str]:
        return {compact(column): header for column, header in self.source.columns.items()}

    def own_key(self, header: str) -> str | None:
        """The key in `cells` of a header, whatever its case and spacing."""
        key = column_key(header)
        return key if key and key in self.cells.columns else self._own.get(compact(header))

    def is_mapped(self, column: str) -> bool:
        """Whether the source names this column's header, or says that there is none."""
        return compact(column) in self._mapped

    def key(self, column: str) -> str | None:
        """The key in `cells` of a column: by the source's mapping, its name or an alias."""
        if column not in self._keys:
            self._keys[column] = self._find(column)
        return self._keys[column]

    def _find(self, column: str) -> str | None:
        name = compact(column)
        if name in self._mapped:
            return self.own_key(self._mapped[name])
        if key := self.own_key(column):
            return key
        taken = set(map(compact, self._mapped.values()))
        found = [self._own[a] for a in ALIASES.get(name, ()) if a in self._own and a not in taken]
        if len(found) > 1 and name not in _FIRST_ALIAS:
            raise InputError(
                f"{self.file}: both '{self.header(found[0])}' and '{self.header(found[1])}' could "
                f'be the {column}; choose with columns = {{ {column} = "{self.header(found[0])}" }}'
            )
        return found[0] if found else None

    def header(self, key: str) -> str:
        """A column's header as the file spells it."""
        return self.headers[list(self.cells.columns).index(key)]

    def has(self, column: str) -> bool:
        """Whether the file has this column."""
        return self.key(column) is not None

    @property
    def label(self) -> str:
        """The file, with the sheet or layer if one was chosen."""
        part = self.source.sheet or self.source.layer
        return f"{self.file} ({part})" if part else self.file

    def track(self) -> "Table":
        """From now on, each column that holds anything is listed as unused until it is read."""
        headers = notes.current().headers
        for i, (key, header) in enumerate(zip(self.cells.columns, self.headers, strict=False)):
            if any(self.cells.iloc[:, i].to_numpy()):
                headers[self.label, key or f"#{i}"] = header or f"(no header, number {i + 1})"
        return self

    def mark_used(self, *headers: str) -> None:
        """Count columns as used that are read straight from `cells`, or that need no reading."""
        notes.current().used.update((self.label, header) for header in headers)

    def assume(self, column: str, meaning: str, gaps: np.ndarray | None = None) -> None:
        """List what stands in for a column that is absent, or for the `gaps` in it."""
        noted = notes.current()
        if gaps is None:
            noted.absent[self.label, column] = meaning
        elif gaps.any():
            rows = notes.some_rows(self.cells.index[gaps])
            text = f"{self.label}, {rows}: {column} is empty (taken as {meaning})"
            noted.gaps[self.label, column] = text

    def _strange(self) -> list[str]:
        """The headers that the source's `columns` leave unexplained."""
        taken = set(map(compact, self._mapped.values()))
        return [header for header in self.headers if header and compact(header) not in taken]

    def _miss(self, column: str, dimension: str | None = None) -> None:
        """An optional column is absent. Refuse its name mistyped, and watch for its lookalikes."""
        if self.is_mapped(column):
            return
        notes.current().sought[self.label, column] = dimension
        for name in self.source.columns:
            if is_slip(column, name):
                raise InputError(f"{self.file}: columns.{name} is unknown; did you mean {column}?")
        for header in () if dimension else self._strange():
            if is_slip(column, header):
                raise InputError(
                    f"{self.file}: column '{header}' is close to '{column}'; if it means that, "
                    f'rename it or add columns = {{ {column} = "{header}" }}, and if not, '
                    f'{{ {column} = "" }}'
                )

    def matches(self, column: str, values: Iterable[str]) -> np.ndarray:
        """Which rows hold one of these values in a column, whatever their case."""
        if not self.has(column):
            raise InputError(f"{self.file}: no column '{column}'; {suggest(column, self.headers)}")
        codes, held = pd.factorize(self.text(column, ""))
        folded, wanted = [cell.casefold() for cell in held], [v.casefold() for v in values]
        for value, plain in zip(values, wanted, strict=True):
            if plain not in folded:
                raise InputError(
                    f"{self.file}: no row has '{value}' as its {column}; {suggest(value, held)}"
                )
        return np.isin(folded, wanted)[codes]

    def where(self, keep: np.ndarray) -> "Table":
        """The rows where `keep` holds."""
        geometry = None if self.geometry is None else self.geometry[keep]
        return replace(self, cells=self.cells[keep], geometry=geometry)

    def with_columns(self, **columns: str) -> "Table":
        """The table with further columns named. What the user has named stays."""
        source = self.source.model_copy(update={"columns": columns | self.source.columns})
        return replace(self, source=source, _keys={})

    def reject(self, bad: np.ndarray, problem: Callable[[int], str]) -> None:
        """Raise for the rows where `bad` holds. `problem` describes a row, given its position."""
        positions = np.flatnonzero(bad)
        problems = [
            f"{self.file}, row {self.cells.index[i]}: {problem(i)}" for i in positions[:_SHOWN]
        ]
        if len(positions) > _SHOWN:
            problems.append(f"{self.file}: and {len(positions) - _SHOWN} more such rows")
        if problems:
            raise InputError(*problems)

    def peek(self, column: str) -> np.ndarray:
        """A column's cells, to decide whether to read it. They are empty if it is absent."""
        if not self.has(column):
            return np.full(len(self), "", dtype=object)
        return self.cells[self.key(column)].to_numpy(dtype=object)

    def text(self, column: str, default: str | None = None, *, means: str = "") -> np.ndarray:
        """A column's cells. Without a default, the column and every cell must be there.

        A default that is not empty is listed as assumed, in the words of `means` if given.
        """
        return self._filled(column, self.peek(column), default, means)

    def given(self, column: str, *, means: str = "") -> np.ndarray:
        """Which rows of an optional column hold a value. `means` stands in for the others."""
        return self._values(column, "", means) != ""

    def _values(self, column: str, default: str | None, means: str = "") -> np.ndarray:
        """As `text`, for cells that hold no free text, so that a mark such as NA is a gap."""
        cells = self.peek(column)
        return self._filled(
            column, cells if default is None else without_missing(cells), default, means
        )

    def _filled(
        self, column: str, cells: np.ndarray, default: str | None, means: str
    ) -> np.ndarray:
        key = self.key(column)
        if key is None and default is None:
            raise InputError(
                f"{self.file}: no column '{column}' among {', '.join(self.headers[:12])}; add it, "
                f"or name its header with "
                f'columns = {{ {column} = "{lookalike(column, self._strange()) or "…"}" }}'
            )
        if key is None:
            self._miss(column)
        else:
            self.mark_used(key)
        if default is None:
            self.reject(cells == "", lambda _: f"'{column}' is empty; fill it in")
            return cells
        if (meaning := means or default) and (key or not self.is_mapped(column)):
            self.assume(column, meaning, cells == "" if key else None)
        return np.where(cells == "", default, cells)

    def ids(self, column: str = "id") -> np.ndarray:
        """A column of distinct labels."""
        ids = self.text(column)
        repeated = pd.Index(ids).duplicated()
        self.reject(repeated, lambda i: f"{column} '{ids[i]}' is repeated; make each one distinct")
        return ids

    def groups(self, column: str) -> np.ndarray:
        """An optional column of labels that group the rows, such as zones."""
        cells = self.text(column, "")
        warn_of_doubles(f"{self.label}: {column}", cells)
        return cells

    def lookup(
        self,
        column: str,
        known: np.ndarray | list[str],
        what: str,
        default: str | None = None,
        *,
        means: str = "",
        any_case: bool = False,
    ) -> np.ndarray:
        """The position of each cell among the distinct labels `known`: ids, or else names."""
        cells, index = self.text(column, default, means=means), pd.Index(known)
        found = index.get_indexer(cells)
        if (strange := found < 0).any():
            meant = respelt(f"{self.label}: {column}", cells[strange], known, any_case=any_case)
            found[strange] = index.get_indexer([meant.get(cell, cell) for cell in cells[strange]])
        self.reject(
            found < 0, lambda i: f"there is no {what} '{cells[i]}'; {suggest(cells[i], known)}"
        )
        return found

    def choice(self, column: str, words: Sequence[str], default: str | None = None) -> np.ndarray:
        """A column of our own fixed words, which may be in any letter case."""
        cells = self._values(column, default)
        found = np.array([plain_name(cell) for cell in cells], dtype=object)
        self.reject(
            ~np.isin(found, words),
            lambda i: f"there is no {column} '{cells[i]}'; {suggest(found[i], words)}",
        )
        return found

    def numbers(
        self,
        column: str,
        default: float | None = None,
        *,
        least: float = 0.0,
        whole: bool = False,
        means: str = "",
    ) -> np.ndarray:
        """A column of finite numbers of at least `least`; empty cells take the default."""
        if default is not None and not means and not np.isnan(default):
            means = "no limit" if default == np.inf else f"{default:g}"
        cells = self._values(column, None if default is None else "", means)
        if default == np.inf:
            cells = np.where([cell.lower() in _NO_LIMIT for cell in cells], "", cells)
        values, given = parse_numbers(cells, self.marks), cells != ""
        if (given & np.isnan(values)).any():
            cells = without_units(cells, column)
            values = parse_numbers(cells, self.marks)
        bad = given & ~(np.isfinite(values) & (values >= least))
        if whole:
            bad |= given & (values != np.round(values))
        need = ("a whole number" if whole else "a number") + (
            f" of at least {least:g}" if np.isfinite(least) else ""
        )
        self.reject(bad, lambda i: f"{column} is '{cells[i]}'; {self.remedy(cells[i], need)}")
        huge = given & (np.abs(values) > limits.AMOUNT)
        self.reject(huge, lambda i: f"{column} is '{cells[i]}'; keep it under {limits.AMOUNT:g}")
        if cell := likely_thousands(cells, self.marks):
            warn(
                f"{self.file}: {column} '{cell}' is read as {float(cell):g}; if its point is "
                'between thousands, remove it, or give the decimal mark with decimal = ","'
            )
        return values if default is None else np.where(given, values, default)

    def remedy(self, cell: str, need: str) -> str:
        """What to do about a cell that is not the number that we `need`."""
        return two_readings(cell, self.marks) or f"write {need}"

    def flags(self, column: str, default: bool | None = None) -> np.ndarray:
        """A column of yes or no."""
        cells = self._values(column, None if default is None else "yes" if default else "no")
        flags = [_FLAGS.get(cell.lower()) for cell in cells]
        unread = np.array([flag is None for flag in flags])
        self.reject(unread, lambda i: f"{column} is '{cells[i]}'; write yes or no")
        return np.array(flags, dtype=bool)

    def words(
        self, column: str, known: Collection[str] = (), *, means: str = ""
    ) -> list[tuple[str, ...]]:
        """A column of lists, such as `ambulance|helicopter`. `known` names may be in any case."""
        parts = (re.split(r"[|;,]", cell) for cell in self.text(column, "", means=means))
        rows = [[word.strip() for word in words if word.strip()] for words in parts]
        where, every = f"{self.label}: {column}", [word for row in rows for word in row]
        meant = respelt(where, every, known, any_case=True)
        warn_of_doubles(where, (meant.get(word, word) for word in every if word not in known))
        return [tuple(meant.get(word, word) for word in row) for row in rows]

    def quantities(
        self, stem: str, dimension: str, *, least: float = 0.0, means: str = ""
    ) -> np.ndarray | None:
        """The column `stem_UNIT`, such as `length_m`, converted; NaN where a cell is empty.

        `means` says what the caller puts in place of missing values, to be listed as assumed.
        """
        if found := self.quantity_column(stem, dimension):
            return self.numbers(found[0], np.nan, least=least, means=means) * found[1]
        if not any(self.is_mapped(f"{stem}_{unit}") for unit in UNITS[dimension]):
            self._miss(stem, dimension)
            if means:
                self.assume(stem, means)
        return None

    def quantity_column(self, stem: str, dimension: str) -> tuple[str, float] | None:
        """The name of that column, and the size of its unit."""
        stems = stem, *STEMS.get(stem, "").split()
        sizes = {f"{s}_{unit}": size for s in stems for unit, size in UNITS[dimension].items()}
        columns = sorted(sizes, key=lambda column: not self.is_mapped(column))
        return next(((column, sizes[column]) for column in columns if self.has(column)), None)

    def parsed(
        self,
        column: str,
        parse: Callable[[str], float],
        default: str | None = None,
        *,
        means: str = "",
    ) -> np.ndarray:
        """A column read by `parse`, which raises ValueError with the remedy."""
        cells = self._values(column, default, means)
        values, problems = {}, {}
        for cell in set(cells):
            try:
                values[cell] = parse(cell)
            except ValueError as error:
                problems[cell] = f"{column}: {error}"
        self.reject(np.array([cell in problems for cell in cells]), lambda i: problems[cells[i]])
        return np.array([values[cell] for cell in cells], dtype=float)
