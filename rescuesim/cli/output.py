"""Runs a study for the command line: progress on standard error, then the tables and the files."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from reports.storage.folder import fresh_folder
from reports.text.plain import printable
from rescuesim.studies.common.destination import Destination

if TYPE_CHECKING:
    from rich.console import Console

    from reports.result import Result
    from sim.replicate import Progress


def complain(kind: str, message: object) -> None:
    """One warning or error, on standard error."""
    _tell(f"{kind}: {message}")


def _tell(text: str) -> None:
    """A line on standard error. A closed pipe or a full log must not end the work."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr)


def console() -> "Console":
    """Standard output. Piped, it is wide enough to keep each row on one line."""
    from rich.console import Console

    return Console(highlight=False, width=None if sys.stdout.isatty() else 160)


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    """A bar for each label on a terminal; elsewhere, a line as each begins."""
    from rich import progress
    from rich.console import Console

    errors = Console(stderr=True)
    columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
    figures = progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    bars = progress.Progress(*columns, *figures, console=errors, disable=not errors.is_terminal)
    tasks: dict[str, progress.TaskID] = {}

    def update(label: str, done: float, total: float) -> None:
        if label not in tasks:
            tasks[label] = bars.add_task(label)
            if bars.disable:
                _tell(f"{label} ...")
        bars.update(tasks[label], completed=done, total=total)

    with nullcontext() if bars.disable else bars:  # an older Rich prints a line even then
        yield update


def output_folder(
    out: Path | None, scenario: str, command: str, writes: Sequence[str] = ()
) -> Destination:
    """The folder for a result, checked now. `writes` names the files that options add."""
    return Destination(out or fresh_folder(_stem(scenario, command)), command, writes)


def resumable_folder(
    out: Path | None, scenario: str, command: str, writes: Sequence[str] = ()
) -> Destination:
    """The same for a command that saves its cells: by default the same folder every time."""
    return Destination(out or Path("results") / _stem(scenario, command), command, writes)


def _stem(scenario: str, command: str) -> str:
    path = Path(scenario).resolve()
    return f"{path.parent.name if path.stem == 'scenario' else path.stem}-{command}"


def deliver(study: Callable[["Progress"], "Result"], destination: Destination | None) -> None:
    """Run a study, save its result if it has a destination, and print it even if that fails."""
    result = None
    try:
        with progress_bars() as progress:
            with destination.guarding_inputs() if destination else nullcontext():
                result = study(progress)
            if destination:
                progress("Writing results", 0, 1)
                folder, trouble = destination.save(result)
                progress("Writing results", 1, 1)
    except Exception:
        if result:
            _show(result)
        raise
    _show(result)
    if destination:
        print(printable(f"\nReport: {folder / 'report.html'}"))
        if trouble:
            raise OSError(trouble)
    if failed := result.summary.get("cells", {}).get("failed"):
        complain("error", f"{failed:,} of the cells failed; run the command again to retry them")
        sys.exit(1)


def _show(result: "Result") -> None:
    from reports.terminal import show

    show(result, console())
