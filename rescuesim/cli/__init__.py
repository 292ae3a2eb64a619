"""The command line. It imports next to nothing before it is ready to answer Ctrl-C."""

import sys
from collections.abc import Sequence
from typing import Any

from rescuesim.interrupts import STOPPED, watch_for_interrupts
from rescuesim.packages import NameClashError, refuse_clashes


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0 for success, 2 for bad input, and 1 otherwise."""
    pressed = watch_for_interrupts() if arguments is None else lambda: False
    try:
        refuse_clashes("scenarios", "sim", "reports")
        from rescuesim.cli.commands import run

        run(sys.argv[1:] if arguments is None else arguments)
    except NameClashError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except (KeyboardInterrupt, Exception) as error:
        # A library that is interrupted as it loads may raise an error of its own instead.
        if not isinstance(error, KeyboardInterrupt) and not pressed():
            raise
        print(STOPPED, file=sys.stderr)
        sys.exit(1)


def __getattr__(name: str) -> Any:
    if name != "COMMANDS":
        raise AttributeError(name)
    from rescuesim.cli.commands import COMMANDS

    return COMMANDS
