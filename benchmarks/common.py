"""What all benchmarks share."""

import os
from collections.abc import Iterable
from pathlib import Path

# Data that may not be redistributed. docs/data.md says where to get it.
_BESIDE_THE_CLONE = Path(__file__).parents[2] / "shared" / "data"
SHARED = Path(os.environ.get("RESCUESIM_DATA") or _BESIDE_THE_CLONE).expanduser().absolute()


def print_row(cells: Iterable[object]) -> None:
    """One row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    """The head of a Markdown table."""
    print()
    print_row(names)
    print("|" + "---|" * len(names))
