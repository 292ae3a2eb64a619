"""Runs a study for the command line: progress on standard error, then the tables and the files."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

    from reports.result import Result
    from sim.replicate import Progress


def complain(kind: str, message: object) -> None:
    """One warning or error, on standard error."""
    from reports.text.plain import printable

    print(printable(f"{kind}: {message}"), file=sys.stderr)


def console() -> "Console":
    """Standard output. Piped, it is wide enough to keep each row on one line."""
    from rich.console import Console

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page must not lose the result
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
                print(f"{label} ...", file=sys.stderr)
        bars.update(tasks[label], completed=done, total=total)

    with bars:
        yield update


def output_folder(
    out: Path | None, scenario: str, command: str, writes: Sequence[str] = ()
) -> Path:
    """The folder for a result. A chosen one is checked now, not after the work is done."""
    from reports.storage.folder import SUMMARY, check_folder, fresh_folder

    if out is None:
        return fresh_folder(_stem(scenario, command))
    check_folder(out, [SUMMARY, "report.html", *writes])
    return out


def resumable_folder(out: Path | None, scenario: str, command: str) -> Path:
    """The same for a command that saves its cells: by default the same folder every time."""
    folder = out or Path("results") / _stem(scenario, command)
    return (
        output_folder(folder, scenario, command, [f"{command}.csv"])
        if out or folder.exists()
        else folder
    )


def _stem(scenario: str, command: str) -> str:
    path = Path(scenario).resolve()
    return f"{path.parent.name if path.stem == 'scenario' else path.stem}-{command}"


def deliver(study: Callable[["Progress"], "Result"], folder: Path | None) -> None:
    """Run a study, save its result if there is a folder, and print it."""
    with progress_bars() as progress:
        result = study(progress)
        if folder:
            progress("Writing results", 0, 1)
            result.save(folder)
            progress("Writing results", 1, 1)
    from reports.terminal import plain, show

    terminal = console()
    show(result, terminal)
    if folder:
        terminal.print(plain(f"\nReport: {folder / 'report.html'}"), soft_wrap=True)
    if failed := result.summary.get("cells", {}).get("failed"):
        complain("error", f"{failed:,} of the cells failed; run the command again to retry them")
        sys.exit(1)
