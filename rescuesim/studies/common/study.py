"""What every study does besides its own work."""

from collections.abc import Callable
from typing import ParamSpec, cast

from reports.result import Result
from rescuesim.studies.common.keywords import Study, with_option_names

P = ParamSpec("P")


def study(function: Callable[P, Result]) -> Study[P]:
    """Marks a function that is also a command."""
    return cast(Study[P], with_option_names(function))
