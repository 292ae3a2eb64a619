"""`rescuesim report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import rescuesim
from reports.text.plain import printable


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Rebuild the report from stored results."""
    print(printable(f"Report: {rescuesim.report(folder)}"))
