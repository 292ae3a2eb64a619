"""The option `--read`, for the commands that name a plan, a trace or a matrix."""

from collections.abc import Callable
from typing import Annotated

from typer import Option

from rescuesim.studies.common.option_files import with_read

_HELP = "How to read a file that an option names, as in plan.sheet=2025. Repeatable."


def with_read_option(command: Callable[..., None]) -> Callable[..., None]:
    """The command with `--read`, if it has a use for that and lacks it."""
    option = Option(metavar="FILE.KEY=VALUE", help=_HELP)
    return with_read(command, Annotated[list[str] | None, option])
