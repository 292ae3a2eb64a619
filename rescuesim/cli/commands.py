"""The commands. Each command's module imports its study only when it runs."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable, Sequence

import typer

from reports.text.plain import STAND_IN
from rescuesim.cli.calibrate import calibrate
from rescuesim.cli.cases import cases
from rescuesim.cli.check import check
from rescuesim.cli.compare import compare
from rescuesim.cli.init import init
from rescuesim.cli.optimize import optimize
from rescuesim.cli.output import complain
from rescuesim.cli.reading import with_read_option
from rescuesim.cli.report import report
from rescuesim.cli.reproduce import reproduce
from rescuesim.cli.serve import serve
from rescuesim.cli.simulate import simulate
from rescuesim.cli.solve import solve
from rescuesim.cli.stress import stress
from rescuesim.cli.sweep import sweep
from rescuesim.version import __version__
from scenarios.errors import InputError, InputWarning

_READING: list[Callable[..., None]] = [simulate, optimize, solve, stress, sweep, compare, serve]
COMMANDS: list[Callable[..., None]] = [
    *map(with_read_option, _READING),
    reproduce,
    init,
    check,
    calibrate,
    report,
    cases,
]
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in COMMANDS:
    app.command()(_command)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", help="Show the version."),
) -> None:
    """Decide where ambulances, helicopters and rescue vessels should stand."""
    if version or context.invoked_subcommand is None:
        print(f"rescuesim {__version__}" if version else context.get_help())
        raise typer.Exit


def run(arguments: Sequence[str]) -> None:
    """Run a command. Errors that the user can mend are told in a line each."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # redirected on Windows, it has a legacy code page
            stream.reconfigure(errors=STAND_IN)
    atexit.register(gc.freeze)  # else Python spends a second collecting the libraries' objects
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", message)
        try:
            app(_spread(arguments), prog_name="rescuesim")
        except InputError as error:
            for problem in error.problems:
                complain("error", problem)
            sys.exit(2)
        except (OSError, MemoryError) as error:
            complain("error", str(error) or "out of memory; shorten the run")
            sys.exit(1)
        except SystemExit as stop:
            if stop.code == 130:  # Typer's status for Ctrl-C
                raise KeyboardInterrupt from None
            raise


def _spread(arguments: Sequence[str]) -> list[str]:
    """Read `SCENARIO --plan A B` as `SCENARIO --plan A --plan B`, and other lists too."""
    spread: list[str] = []
    has_scenario = len(arguments) > 1 and not arguments[1].startswith("-")
    lists = ("--plan", "--vary" if "sweep" in arguments[:1] else "--stress")
    for argument in arguments:
        option = spread[-2] if len(spread) > 1 else ""
        if has_scenario and option in lists and not argument.startswith("-"):
            spread.append(option)
        spread.append(argument)
    return spread
