"""Puts what was noted of the input into a study's summary."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

from reports.result import Result
from scenarios.errors import reading_input

P = ParamSpec("P")


def with_notes(function: Callable[P, Result]) -> Callable[P, Result]:
    """A study whose summary lists all its `warnings`, what it `assumed` and what was `unused`."""

    @wraps(function)
    def noted(*arguments: P.args, **keywords: P.kwargs) -> Result:
        with reading_input(Path.cwd()) as notes:
            result = function(*arguments, **keywords)
        summary = result.summary
        summary["warnings"] = notes.shortened([*notes.warnings, *summary.get("warnings", ())])
        summary |= {"assumed": notes.assumed(), "unused": notes.unused()}
        return result

    return noted
