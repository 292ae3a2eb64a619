"""What every study does besides its own work."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, cast

from reports.result import Result
from rescuesim.packages import naming_clashes
from rescuesim.studies.common.destination import Destination
from rescuesim.studies.common.keywords import (
    Study,
    with_keywords,
    with_option_names,
    with_read_and_keep,
)
from rescuesim.studies.common.noting import with_notes
from rescuesim.studies.common.option_files import with_read
from scenarios.errors import warn
from scenarios.files_read import on_reading

P = ParamSpec("P")
_SAME_AS_OUT = ("checkpoint", "folder")  # parameters that `out` fills, as on the command line


def study(function: Callable[P, Result]) -> Study[P]:
    """Marks a function that is also a command."""
    return cast(
        Study[P], _with_out(with_read_and_keep(with_option_names(with_read(with_notes(function)))))
    )


def _with_out(function: Callable[..., Result]) -> Callable[..., Result]:
    """The study, whose result knows its input files and is saved in the folder `out` if given."""
    folders = [name for name in _SAME_AS_OUT if name in inspect.signature(function).parameters]

    @wraps(function)
    def call(*args: Any, out: str | Path | None = None, **kwargs: Any) -> Result:
        destination = None if out is None else Destination(Path(out), function.__name__)
        kwargs |= {name: out for name in folders if kwargs.get(name) is None}
        inputs: set[Path] = set()
        guard = destination.guarding_inputs() if destination else nullcontext()
        with naming_clashes(), on_reading(inputs.add), guard:
            result = replace(function(*args, **kwargs), inputs=frozenset(inputs))
        try:
            trouble = destination and destination.save(result)[1]
        except OSError as error:  # raising it would lose the result
            trouble = str(error)
        if trouble:
            warn(trouble)
        return result

    return with_keywords(call, "out")
