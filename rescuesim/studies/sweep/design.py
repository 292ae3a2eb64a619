"""Which values a sweep gives its keys: a grid, or a Latin hypercube."""

import json
import math
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError, Problems
from scenarios.readers.files import read_text
from scenarios.schema.validation import unknown

MOST_CELLS = 1_000_000
_DIGITS = 6
_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*([A-Za-z/][A-Za-z/ ]*)?\s*", re.ASCII)
_RANGE = re.compile(r"\s*([-+.\d][^,]*?)\.\.([-+.\d\s][^,:]*)(?::\s*(\d+))?\s*", re.ASCII)
_RANGE_KEYS = {"from", "to", "steps"}
_SEARCH_KEYS = {"objective": str, "method": str, "moves": int, "allow_unserved": bool}
_SEARCH_KEYS |= {"open": int, "close": int, "area": str}
Together = bool | Sequence[str] | Sequence[Sequence[str]] | None


@dataclass(frozen=True, eq=False)
class Axis:
    """One key and the values that it takes."""

    key: str
    values: Sequence[Any]
    numbers: np.ndarray | None  # if they are all numbers, or quantities in one unit
    unit: str
    followers: Sequence["Axis"] = ()  # keys that move with this one, value for value

    @classmethod
    def of(cls, key: str, values: Sequence[Any]) -> "Axis":
        """The axis with these values."""
        parts = [part for value in values if (part := _split(value))]
        if len(parts) < len(values) or len({unit for number, unit in parts if number}) > 1:
            return cls(key, values, None, "")
        return cls(key, values, np.array([p[0] for p in parts]), max(p[1] for p in parts))

    @property
    def labels(self) -> list[Any]:
        """The values as a table holds them: plain numbers, or else text."""
        if (
            self.numbers is not None
            and not self.unit
            and not any(isinstance(v, str) for v in self.values)
        ):
            return list(self.values)
        return [v if isinstance(v, str) else json.dumps(v, default=str) for v in self.values]


@dataclass(frozen=True, eq=False)
class Design:
    """The cells of a sweep."""

    axes: Sequence[Axis]
    levels: np.ndarray  # [cell, axis]: the position among the axis's values
    sampled: bool  # a Latin hypercube, rather than a grid

    def __len__(self) -> int:
        return len(self.levels)

    def values(self, cell: int) -> dict[str, Any]:
        """One cell's value for each key."""
        levels = zip(self.axes, self.levels[cell], strict=True)
        return {own.key: own.values[at] for axis, at in levels for own in (axis, *axis.followers)}

    def label(self, cell: int) -> str:
        """A cell's values in words."""
        return ", ".join(f"{key}={value}" for key, value in self.values(cell).items())

    def describe(self, cell: int) -> str:
        """A cell in messages."""
        return f"cell {cell} ({self.label(cell)})"

    def describe_several(self, cells: Sequence[int]) -> str:
        """The first of these cells, and how many more there are."""
        return self.describe(cells[0]) + f" and {len(cells) - 1:,} more" * (len(cells) > 1)


def _split(value: Any) -> tuple[float, str] | None:
    """The number and the unit of `7`, `0.5` or `"7.7 /h"`."""
    match = _QUANTITY.fullmatch(str(value))
    return (float(match[1]), (match[2] or "").replace(" ", "")) if match else None


def parse_values(text: str) -> list[Any] | dict[str, Any]:
    """`A,B,C`, `LOW..HIGH` or `LOW..HIGH:STEPS`. Each value is TOML, or failing that text."""
    if match := _RANGE.fullmatch(text):
        steps = {"steps": int(match[3])} if match[3] else {}
        return {"from": _value(match[1]), "to": _value(match[2])} | steps
    whole = _value(f"[{text}]")
    return whole if isinstance(whole, list) else [_value(part) for part in text.split(",")]


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def read_design(path: Path, more: Sequence[str] = ()) -> dict[str, Any]:
    """The options in a sweep's file, which may also hold `more`. Files are relative to it."""
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}; correct the TOML there (text needs quotes)") from None
    types = {"vary": dict, "plans": list, "samples": int, "stress": str, "optimize": bool}
    types |= {"evaluations": int} | {key: own for key, own in _SEARCH_KEYS.items() if key in more}
    problems = list(unknown(str(path), keys, [*types, "together", *more], "key"))
    words = {
        dict: "a table",
        list: "a list",
        int: "a whole number",
        str: "text",
        bool: "true or false",
    }
    for key in (key for key in keys if key in types and type(keys[key]) is not types[key]):
        problems.append(f"{path}: {key}: give {words[types[key]]}")
    if problems:
        raise InputError(*problems)
    files = ((plan, path.parent / plan) for plan in map(str, keys.get("plans", ())))
    plans = [file if file.is_file() else plan for plan, file in files]
    keys |= {"area": path.parent / keys["area"]} if "area" in keys else {}
    return keys | {"vary": _dotted(keys.get("vary", {})), "plans": plans}


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML nests the parts of a dotted key that has no quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and not value.keys() & _RANGE_KEYS
        flat |= _dotted(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def make_design(
    vary: Mapping[str, Any], samples: int | None, seed: int, together: Together = None
) -> Design:
    """Every combination of the values; with `samples`, a Latin hypercube of that many cells.

    Keys that move `together` count as one.
    """
    if not vary:
        raise InputError("there is nothing to sweep; give a key and its values, as in KEY=A,B,C")
    if samples is not None and not 2 <= samples <= MOST_CELLS:
        raise InputError(f"option samples: give from 2 to {MOST_CELLS:,}")
    problems, axes, columns = Problems(), {}, {}
    groups = _groups(together, list(vary))
    for key, given in vary.items():
        with problems:
            if inner := next((other for other in vary if other.startswith(f"{key}.")), None):
                raise InputError(f"vary {key}: it holds {inner}; vary only one of them")
            given = parse_values(given) if isinstance(given, str) else given
            # Each key has its own stream, so that adding a key leaves the others' values alone.
            rng = np.random.default_rng([seed, *key.encode()])
            strata = (rng.permutation(samples) + rng.random(samples)) / samples if samples else None
            expand: Callable[..., Any] = _spread if isinstance(given, Mapping) else _listed
            if any(key in group for group in groups) and isinstance(given, Mapping):
                given, expand = _spread(key, given, None)[0], _listed
            values, columns[key] = expand(key, given, strata)
            axes[key] = Axis.of(key, values)
    problems.raise_any()
    for group in groups:
        joined = _joined([axes[key] for key in group])
        axes = {k: own for k, own in axes.items() if k == joined.key or k not in group}
        axes[joined.key] = joined
    for axis in axes.values():  # a follower may stay as it is for some steps
        with problems:
            _check_distinct(axis.key, axis.values)
    problems.raise_any()
    if samples:
        return Design([*axes.values()], np.column_stack([columns[key] for key in axes]), True)
    shape = [len(axis.values) for axis in axes.values()]
    if (cells := math.prod(shape)) > MOST_CELLS:
        raise InputError(f"the grid has {cells:,} cells, over {MOST_CELLS:,}; give samples instead")
    return Design([*axes.values()], np.indices(shape).reshape(len(shape), -1).T, False)


def _groups(together: Together, keys: list[str]) -> list[list[str]]:
    """The groups of keys that move as one: all keys, a list of them, or several lists."""
    if not together:
        return []
    given: Any = keys if together is True else together
    if isinstance(given, list | tuple) and all(isinstance(key, str) for key in given):
        given = [given]
    if not isinstance(given, list | tuple) or not all(
        isinstance(group, list | tuple) and len(group) > 1 for group in given
    ):
        raise InputError("option together: give true, or lists of two or more of the swept keys")
    named = [str(key) for group in given for key in group]
    if problems := list(unknown("option together", named, keys, "swept key")):
        raise InputError(*problems)
    if len(set(named)) < len(named):
        raise InputError("option together: a key is there twice; join its groups into one")
    return [list(group) for group in given]


def _joined(group: list[Axis]) -> Axis:
    """A key with a single value keeps it throughout."""
    keys = sorted(group, key=lambda axis: len(axis.values) == 1)
    count = len(keys[0].values)
    first, *followers = (
        Axis.of(a.key, [*a.values] * count) if len(a.values) == 1 else a for a in keys
    )
    for other in followers:
        if len(other.values) != len(first.values):
            raise InputError(
                f"vary {other.key}: it has {len(other.values)} values, but moves together with "
                f"{first.key}, which has {len(first.values)}; give each as many"
            )
    return replace(first, followers=followers)


def _check_distinct(key: str, values: Sequence[Any]) -> None:
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"vary {key}: a value is there twice; remove one")


def _listed(key: str, given: Any, strata: np.ndarray | None) -> tuple[list[Any], Any]:
    """Given values, and in a Latin hypercube each cell's position among them."""
    listed = isinstance(given, Sequence | np.ndarray)
    values = [v.item() if isinstance(v, np.generic) else v for v in given] if listed else [given]
    if not values or "" in values:
        raise InputError(f"vary {key}: a value is missing; write A,B,C or LOW..HIGH:STEPS")
    return values, None if strata is None else (strata * len(values)).astype(int)


def _spread(key: str, given: Mapping[str, Any], strata: np.ndarray | None) -> tuple[list[Any], Any]:
    """The values of a range. Ends that are whole numbers with no unit give whole numbers."""
    ends, steps = [_split(given.get(end)) for end in ("from", "to")], given.get("steps")
    if not ends[0] or not ends[1] or given.keys() - _RANGE_KEYS:
        raise InputError(f"vary {key}: a range has `from`, `to` and perhaps `steps`, with numbers")
    (low, own), (high, unit) = ends[0], ends[1]
    if own not in ("", unit) or not low < high:
        raise InputError(f"vary {key}: give the range from low to high, in one unit")
    whole = type(given["from"]) is type(given["to"]) is int

    def written(numbers: np.ndarray) -> list[Any]:
        if whole and not (numbers % 1).any():
            return numbers.astype(int).tolist()
        return [f"{n:.{_DIGITS}g} {unit}" if unit else float(f"{n:.{_DIGITS}g}") for n in numbers]

    if steps is not None:
        if type(steps) is not int or not 2 <= steps <= MOST_CELLS:
            raise InputError(f"vary {key}: give from 2 to {MOST_CELLS:,} steps")
        return _listed(key, written(np.linspace(low, high, steps)), strata)
    if strata is None:
        if not whole or high - low >= MOST_CELLS:
            raise InputError(f"vary {key}: say in how many steps, as in 1..9:5, or give samples")
        return _listed(key, written(np.arange(low, high + 1)), None)
    drawn = np.floor(low + strata * (high + 1 - low)) if whole else low + strata * (high - low)
    numbers, levels = np.unique(drawn, return_inverse=True)
    values = written(numbers)  # in which close draws may have become the same
    distinct = list(dict.fromkeys(values))
    return distinct, pd.factorize(np.array(values, dtype=object))[0][levels]
