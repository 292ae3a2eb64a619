"""Turns the keys that an error asks for into the options of `init` and `calibrate`."""

import re
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path

from scenarios.errors import InputError

_TABLE = re.compile(r"\b(columns|keep|drop) = \{(.*?)\}")
_PAIR = re.compile(r'(\w+) = ("[^"]*"|true|false|\d+)')


def with_hints(error: InputError, files: Mapping[str, Path | None]) -> InputError:
    """The error, with the option that gives each key that it asks for. `files` are by role."""
    lines = []
    for problem in error.problems:
        options = " ".join(_options(problem, _role(problem, files), files))
        lines += [problem, f"here, that is {options}"] if options else [problem]
    return InputError(*dict.fromkeys(lines))


def _role(problem: str, files: Mapping[str, Path | None]) -> str | None:
    """The role of the file that a problem is about. A file with two is told by the key."""
    roles = [
        role
        for role, path in files.items()
        if path and re.match(rf"{re.escape(str(path.resolve()))}[:, /]", problem)
    ]
    return "demand" if "demand" in roles and "weight" in problem else next(iter(roles), None)


def _options(problem: str, role: str | None, files: Mapping[str, Path | None]) -> Iterator[str]:
    if "max_access" in problem and files.get("roads"):
        yield "--read roads.max_access=20km"
    if role is None:
        return
    if table := _TABLE.search(problem):
        for key, value in _PAIR.findall(table[2]):
            yield f"--read {role}.{table[1]}.{key}={_word(value, 'HEADER')}"
        return
    # Imported late, so that the command starts quickly.
    from scenarios.drafts.road_files import NETWORK_KEYS
    from scenarios.schema.base import Source

    known = {*Source.model_fields, *(NETWORK_KEYS if role == "roads" else ())}
    for key, value in [pair for pair in _PAIR.findall(problem) if pair[0] in known][:1]:
        yield f"--read {role}.{key}={_word(value, 'NAME')}"


def _word(value: str, placeholder: str) -> str:
    text = value.strip('"')
    return placeholder if text == "…" else shlex.quote(text)
