"""Finds all of a scenario's problems, going on past each one for as long as that makes sense."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from scenarios.errors import InputError, Problems
from scenarios.places import id_column, read_status
from scenarios.plan import read_plan
from scenarios.readers.archives import open_file
from scenarios.readers.files import read_table
from scenarios.readers.shapes import read_shapes
from scenarios.readers.table import Table
from scenarios.scenario import Scenario, from_keys
from scenarios.schema.base import Source
from scenarios.schema.settings import FORMAT, Settings
from scenarios.schema.validation import key_path, keys_beside, unknown_names, validate
from scenarios.sources import sources_in

# What stands in for a faulty key that has no default, so that the files can still be looked at.
_STAND_INS = {"format": FORMAT, "rate": "1 /d", "target": "1 h", "unit": "min", "speed": "1 kn"}
_Probe = Callable[[Table], object]
_PROBES: dict[str, list[_Probe]] = {
    "sites": [
        lambda table: table.numbers("capacity", np.inf, whole=True),
        lambda table: table.numbers("cost", 0.0),
        read_status,
    ],
    "hospitals": [
        lambda table: table.numbers("bays", np.inf, least=1, whole=True),
        lambda table: table.flags("helipad", True),
    ],
    "demand": [
        lambda table: table.has("id") and table.ids(),
        lambda table: table.has("weight") and table.numbers("weight"),
        lambda table: table.flags("landing", True),
    ],
}


def diagnose(keys: Mapping[str, Any], path: Path) -> tuple[Scenario | None, list[str]]:
    """The scenario, mended where its keys are at fault, and its problems. None if past mending."""
    problems = Problems()
    with problems:
        return from_keys(keys, path), []
    mended, scenario = _mended(keys), None
    if mended is not None:
        settings = Settings.model_validate(mended)
        problems.found += [f"{path}: {problem}" for problem in unknown_names(settings)]
        # A faulty shift is mended away, but the plans are right to name it.
        shifts = keys["shifts"] if isinstance(keys.get("shifts"), Mapping) else settings.shifts
        _check_files(settings, list(shifts), path.parent, problems)
        with suppress(InputError):  # conflicts may be of the mending's own making
            validate(mended, str(path))
            with problems:
                if len(shifts) == len(settings.shifts):
                    scenario = from_keys(mended, path)
    return scenario, list(dict.fromkeys(problems.found))


def _mended(keys: Mapping[str, Any]) -> dict[str, Any] | None:
    """The keys with misspelt ones renamed, and faulty ones replaced or left to their defaults."""
    mended = copy.deepcopy(dict(keys))
    for _ in range(6):
        try:
            Settings.model_validate(mended)
        except ValidationError as error:
            details = error.errors()
            for detail in [d for d in details if d["type"] == "extra_forbidden"] or details:
                _mend(mended, detail)
        else:
            return mended
    return None


def _mend(keys: dict[str, Any], detail: Mapping[str, Any]) -> None:
    *parents, last = key_path(detail)
    for part in parents:
        if not isinstance(keys.get(part), dict) or (part == parents[-1] and last == "dist"):
            last = part
            break
        keys = keys[part]
    value = keys.pop(last, None)
    if detail["type"] == "extra_forbidden":
        for close in get_close_matches(str(last), keys_beside(detail), n=1):
            keys.setdefault(close, value)
    elif last in _STAND_INS:
        keys[last] = _STAND_INS[last]


def _place_files(settings: Settings) -> Iterator[tuple[str, Source]]:
    for role, value in settings.places:
        yield from ((role, source) for source in sources_in(value))
    yield from (("demand", source) for source in sources_in(settings.incidents))


def _check_files(settings: Settings, shifts: list[str], folder: Path, problems: Problems) -> None:
    """Look at each file, and each column of the places, on its own."""
    sites = None
    for role, source in _place_files(settings):
        with problems:
            table = read_table(source, folder)
            ids = [] if role == "demand" else [lambda t: t.ids(id_column(t))]
            for probe in (*ids, lambda t: read_shapes(t, settings.crs), *_PROBES.get(role, ())):
                with problems:
                    probe(table)
            if role == "sites":
                sites = np.unique(table.text(id_column(table), ""))
    for source in settings.plans.values():
        with problems:
            if sites is not None:
                read_plan(source, folder, sites, list(settings.vehicles), shifts)
    for source in sources_in(settings):
        if source.data is None:
            with problems:
                open_file(folder / source.file, source.layer)
