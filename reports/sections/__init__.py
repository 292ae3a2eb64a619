"""A result's main tables as text, for the terminal and the report alike.

Each command has a module here with a function `sections(result)`.
"""

from importlib import import_module
from pkgutil import iter_modules

from reports.data import ResultData
from reports.sections.section import Section


def sections_of(result: ResultData) -> list[Section]:
    """The sections of the command that made a result."""
    command = result.summary["command"]
    if command not in {module.name for module in iter_modules(__path__)}:
        return []
    return [s for s in import_module(f"{__name__}.{command}").sections(result) if s.rows]
