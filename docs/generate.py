"""Rewrites the reference tables of scenario.md, commands.md and figures.md from the code, and the
tutorial's notebook from its page.

python -m docs.generate [PAGE...]
"""

import inspect
import json
import math
import sys
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer.models import ArgumentInfo

from docs.notebook import NOTEBOOK, notebook
from rescuesim.cli.commands import COMMANDS
from scenarios.schema.base import Source
from scenarios.schema.durations import Duration
from scenarios.schema.models import Radius
from scenarios.schema.settings import Settings
from scenarios.schema.validation import sections_in
from scenarios.units import UNITS, clock_minutes, wind_speed
from sim.metrics.table import METRICS, OBJECTIVES

MARK = "<!-- The rest is written by `python -m docs.generate`. -->\n"
_SHOWN_IN = {
    "time": ("d", "h", "min"),
    "distance": ("km",),
    "speed": ("km/h",),
    "time per mass": ("s/kg",),
}


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _dimension(field: FieldInfo) -> str | None:
    """The kind of quantity that a key takes, told by its parser."""
    for part in (*field.metadata, *_parts(field.annotation)):
        parser = getattr(part, "func", None)
        if isinstance(parser, partial) and "dimension" in parser.keywords:
            return parser.keywords["dimension"]
        if parser in (wind_speed, clock_minutes):
            return "wind" if parser is wind_speed else "time of day"
    return None


def _takes(field: FieldInfo) -> str:
    parts, sections = list(_parts(field.annotation)), sections_in(field.annotation)
    choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    if sections:
        kind = {Duration: "duration"}.get(
            sections[0], "file" if issubclass(sections[0], Source) else "table"
        )
    elif choices:
        kind = ", ".join(f"`{choice}`" for choice in choices)
    else:
        plain = {bool: "true or false", int: "whole number", float: "number", str: "text"}
        plain |= {Radius: "time or distance", date: "date"}
        found = [word for known, word in plain.items() if any(part is known for part in parts)]
        kind = _dimension(field) or " or ".join(found)
    origins = [get_origin(part) for part in parts]
    return (
        f"table of {kind}"
        if dict in origins and kind != "table"
        else f"list of {kind}"
        if tuple in origins
        else kind
    )


def _default(section: type[BaseModel], field: FieldInfo) -> str:
    value, dimension = field.default, _dimension(field)
    if field.is_required():
        return "required"
    if isinstance(value, Duration):
        return "0"
    if field.default_factory or isinstance(value, BaseModel) or value in (None, (), "", math.inf):
        return ""
    if dimension and section is Duration:
        return ""
    if dimension in _SHOWN_IN and value:
        sizes = [(value / UNITS[dimension][unit], unit) for unit in _SHOWN_IN[dimension]]
        return "{:g} {}".format(*next((s for s in sizes if s[0] >= 1 and s[0] % 1 == 0), sizes[-1]))
    if type(value) in (int, float):
        return "" if section is Duration else f"{value:g}"
    return f"`{json.dumps(value, default=str).strip(chr(34))}`"


def _tables(section: type[BaseModel], path: str, seen: dict[Any, str]) -> Iterator[str]:
    """A section's table of keys, then those of the sections inside it."""
    seen[section] = path
    fields, shared = {}, {}
    for name, field in section.model_fields.items():
        owner = next(c for c in section.__mro__ if name in inspect.get_annotations(c))
        if seen.setdefault((owner, name), path) == path:
            fields[field.alias or name] = field
        else:
            shared.setdefault(seen[owner, name], []).append(f"`{name}`")
    also = (
        f" It also takes {', '.join(keys)}, which are described under “{other}”."
        for other, keys in shared.items()
    )
    yield f"\n### {path}\n\n{inspect.getdoc(section)}{''.join(also)}\n"
    prefix, nested = path.split("`")[1][1:-1] + "." if "`" in path else "", []
    if fields:
        yield "\n| Key | Takes | Default | Meaning |\n|---|---|---|---|\n"
    for key, field in fields.items():
        takes, inner = _takes(field), sections_in(field.annotation)
        for one in (one for one in inner if not issubclass(one, Duration | Source)):
            title = f"`[{prefix}{key}{'.NAME' if get_origin(field.annotation) is dict else ''}]`"
            if len(inner) > 1:
                title += f", of kind {get_args(one.model_fields['kind'].annotation)[0]}"
            if one in seen:
                takes = f"table like {seen[one]}"
            else:
                nested += _tables(one, title, seen)
        meaning = " ".join((field.description or "").split()).replace("|", "\\|")
        default = "" if key == "kind" else _default(section, field)
        yield f"| `{key}` | {takes} | {default} | {meaning} |\n"
    yield from nested


def scenario_keys() -> str:
    """Every key of the scenario file."""
    seen: dict[Any, str] = {}
    parts = [*_tables(Settings, "Top level", seen), *_tables(Duration, "A duration", seen)]
    parts += _tables(Source, "A file", seen)
    for source in Source.__subclasses__():
        parts += _tables(
            source, f"A file of {source.__name__.removesuffix('Source').lower()}", seen
        )
    return "".join(parts)


def command_options() -> str:
    """Every command's options."""
    lines = []
    for command in COMMANDS:
        parameters = inspect.signature(command).parameters
        lines += ["", f"### `{command.__name__}`", "", inspect.getdoc(command).split("\n\n")[0]]
        lines += ["", "| Argument | Meaning |", "|---|---|"] if parameters else []
        for name, parameter in parameters.items():
            kind, option = get_args(parameter.annotation)
            flag = "" if isinstance(option, ArgumentInfo) else f"--{name.replace('_', '-')}"
            choices = get_args(kind) if get_origin(kind) is Literal else ()
            value = option.metavar or "\\|".join(choices)
            shown = f"{flag} {value}".strip() or name.upper()
            default = (
                f" Default: `{parameter.default}`." if isinstance(parameter.default, str) else ""
            )
            lines.append(f"| `{shown}` | {option.help}{default} |")
    return "\n".join(lines) + "\n"


def metric_table() -> str:
    """Every metric, and every objective."""
    lines = ["", "| Figure | Shown as | Unit | Better | Definition | Interval |", "|---" * 6 + "|"]
    for row in METRICS.values():
        method = row.measure.interval if row.measure else ""
        cells = (row.label, row.unit.name, row.better or "", row.definition, method)
        lines.append(f"| `{row.name}` | {' | '.join(cells)} |")
    lines += ["", "| `--objective` | Figure | The search's scores |", "|---" * 3 + "|"]
    for name, row in OBJECTIVES.items():
        lines.append(f"| `{name}` | `{row.name}` | {row.objective.note} |")
    return "\n".join(lines) + "\n"


PAGES: dict[str, Callable[[], str]] = {
    "scenario.md": scenario_keys,
    "commands.md": command_options,
    "figures.md": metric_table,
}


def current(page: str) -> str:
    """A page's own text, followed by what the code says now."""
    return Path(__file__).with_name(page).read_text("utf-8").split(MARK)[0] + MARK + PAGES[page]()


if __name__ == "__main__":
    for name in sys.argv[1:] or PAGES:
        Path(__file__).with_name(name).write_text(current(name), "utf-8")
    NOTEBOOK.write_text(notebook(), "utf-8")
