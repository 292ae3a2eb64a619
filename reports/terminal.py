"""A result on the terminal."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from reports.data import ResultData
from reports.sections import sections_of
from reports.sections.section import Section
from reports.text.plain import printable


def plain(text: object, style: str = "") -> Text:
    """Users' text, with no markup and no control codes in force."""
    return Text(printable(text), style)


def show(result: ResultData, console: Console) -> None:
    """Print the tables, then the findings, what was assumed and what was not used."""
    summary = result.summary
    scenario = summary.get("scenario", {})
    console.print(plain(scenario.get("name", summary["command"]), "bold"))
    for section in sections_of(result):
        show_section(section, console)
    console.print()
    for finding in summary.get("findings", ()):
        console.print(plain(finding, "bold"))
    if calibration := scenario.get("calibration"):
        console.print(plain(calibration["text"]))
    if period := summary.get("period"):
        console.print(plain(period["text"], "dim"))
    for assumption in (*scenario.get("assumptions", ()), *summary.get("assumed", ())):
        console.print(plain(f"Assumed: {assumption}", "dim"))
    for unused in summary.get("unused", ()):
        console.print(plain(f"Not used: {unused}", "dim"))


def show_section(section: Section, console: Console) -> None:
    """Print one table."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, name in enumerate(section.header):
        words = column < section.labels
        table.add_column(plain(name), justify="left" if words else "right", overflow="fold")
    widths = [
        max(map(len, column)) + 3 for column in zip(section.header, *section.rows, strict=True)
    ]
    # On a narrow terminal, an interval goes whole onto a line of its own.
    gap = "\n(" if sum(widths) > console.width else " ("
    for row in section.rows:
        figures = [cell.replace(" (", gap) for cell in row[section.labels :]]
        table.add_row(*map(plain, [*row[: section.labels], *figures]))
    console.print()
    console.print(plain(section.title, "bold"))
    console.print(table)
    if section.note:
        console.print(plain(section.note, "dim"))


def as_text(result: ResultData) -> str:
    """What `show` prints, without styles, and the warnings."""
    text = io.StringIO()
    console = Console(file=text, width=120, color_system=None, force_jupyter=False)
    show(result, console)
    for warning in result.summary.get("warnings", ()):
        console.print(plain(f"Warning: {warning}"))
    return text.getvalue()
