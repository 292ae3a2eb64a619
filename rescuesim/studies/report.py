"""A stored result's report, made again."""

from pathlib import Path

from reports.data import RECORDS, REPORT
from reports.result import damaged, read_result
from scenarios.atomic import atomic_write


def report(folder: str | Path) -> Path:
    """Rebuild report.html from the results beside it, without simulating. Returns its path."""
    result, path = read_result(Path(folder), without=RECORDS), Path(folder) / REPORT
    try:
        page = result.html()
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise damaged(Path(folder), error) from error
    with atomic_write(path) as stream:
        stream.write(page.encode())
    return path
