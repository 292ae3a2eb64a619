"""The keywords `read` and `keep`, which say how to read the files that other keywords name."""

import copy
import os
from collections.abc import Iterable, Mapping
from typing import Any

from scenarios.errors import InputError, suggest
from scenarios.sources import has_reading_keys

Pairs = Mapping[str, Any] | Iterable[str] | str  # values by name, or texts of NAME=VALUE


def pairs(option: str, given: Pairs | None) -> list[tuple[str, Any]]:
    """Each name with its value."""
    if isinstance(given, Mapping):
        return list(given.items())
    texts = [given] if isinstance(given, str) else list(given or ())
    for text in texts:
        if "=" not in text:
            raise InputError(f"{option} {text}: there is no value; write it as NAME=VALUE")
    return [(a.strip(), b.strip(" ")) for a, _, b in (text.partition("=") for text in texts)]


def with_file_keys(files: Mapping[str, Any], read: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The files that `read` speaks of, each with its keys as a scenario would have them."""
    given = {role: file for role, file in files.items() if file is not None}
    changed: dict[str, Any] = {}
    for dotted, value in read:
        role, _, rest = dotted.partition(".")
        key, _, column = rest.partition(".")
        if role not in given:
            raise InputError(f"--read {dotted}: no such file is given; {suggest(role, given)}")
        keys = changed[role] = changed.get(role) or _own_keys(given[role])
        if key not in ("columns", "keep", "drop") or not column:
            keys[rest] = value
        elif key == "columns":
            keys.setdefault(key, {})[column] = value
        else:
            kept = keys.setdefault(key, {})
            kept[column] = _listed(kept.get(column, [])) + _listed(value)
    return changed


def _own_keys(file: Any) -> dict[str, Any]:
    if has_reading_keys(file):
        return {key: copy.copy(v) if isinstance(v, dict) else v for key, v in file.items()}
    return {"file" if isinstance(file, str | os.PathLike) else "data": file}


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
