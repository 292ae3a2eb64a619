"""Gives reading keys to the files that options name, as `--read trace.sheet=2025` does."""

import inspect
import os
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

from rescuesim.studies.common.file_keys import pairs, with_file_keys

T = TypeVar("T")
_ROLES = {"plans": "plan"} | {
    name: name for name in ("plan", "start", "trace", "matrix", "weights", "area")
}


class KeyedPath(str):
    """A path that brings its reading keys along, wherever a path is passed on."""

    reading_keys: dict[str, Any]


def with_read(function: Callable[..., T], annotation: Any = Any) -> Callable[..., T]:
    """The function with the keyword `read`, if it takes such files and has no `read` yet."""
    signature = inspect.signature(function)
    names = {_ROLES[name]: name for name in signature.parameters if name in _ROLES}
    if not names or {"read", "log"} & {*signature.parameters}:
        return function

    @wraps(function)
    def call(*args: Any, read: Any = None, **kwargs: Any) -> T:
        if not read:
            return function(*args, **kwargs)
        given = signature.bind(*args, **kwargs).arguments
        present = {role: role for role, name in names.items() if given.get(name) is not None}
        for role, keys in with_file_keys(present, pairs("--read", read)).items():
            del keys["file"]
            given[names[role]] = _keyed(given[names[role]], keys)
        return function(**given)

    kind = inspect.Parameter.KEYWORD_ONLY
    read = inspect.Parameter("read", kind, default=None, annotation=annotation)
    call.__signature__ = signature.replace(parameters=[*signature.parameters.values(), read])  # type: ignore[attr-defined]
    call.__annotations__ = function.__annotations__ | {"read": annotation}
    return call


def _keyed(given: Any, keys: dict[str, Any]) -> Any:
    """A file, a table, or each of several files, with these keys."""
    if isinstance(given, str | os.PathLike):
        path = KeyedPath(os.fspath(given))
        path.reading_keys = keys
        return path
    if isinstance(given, Mapping) and {"file", "data"} & {*given}:
        return {**given, **keys}
    parts = given.values() if isinstance(given, Mapping) else given
    if isinstance(given, list | tuple | Mapping) and all(
        isinstance(p, str | os.PathLike) for p in parts
    ):
        each = [_keyed(part, keys) for part in parts]
        return dict(zip(given, each, strict=True)) if isinstance(given, Mapping) else each
    return {"data": given, **keys}
