"""Recorded incidents, to be replayed in place of random ones."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.cache import file_digest
from scenarios.errors import InputError
from scenarios.places import read_demand
from scenarios.readers.files import bare_file, read_table
from scenarios.readers.shapes import read_shapes
from scenarios.readers.table import Table
from scenarios.readers.times import read_times
from scenarios.schema.incidents import MAX_CASUALTIES
from scenarios.schema.validation import MAX_YEARS
from scenarios.units import YEAR
from scenarios.world import World, build_world


@dataclass(frozen=True, eq=False)
class Trace:
    """Incidents in order of time. What was not recorded is NaN, or -1, and is drawn."""

    digest: str
    ids: np.ndarray
    time: np.ndarray
    incident_class: np.ndarray
    place: np.ndarray
    zone: np.ndarray
    hospital: np.ndarray  # its position among the hospitals
    recorded: dict[str, np.ndarray]  # dispatch_delay, on_scene, handover, transport, casualties


def read_trace(path: Path, world: World) -> tuple[World, Trace]:
    """A trace, and the world to replay it in: one that has its incidents' own positions."""
    with bare_file(path) as source:
        return _read_trace(path, read_table(source, Path()), world)


def _read_trace(path: Path, table: Table, world: World) -> tuple[World, Trace]:
    settings = world.settings
    if not settings.incidents:
        raise InputError(f"{path}: the scenario has no incident classes to replay; add one")
    time = read_times(table, settings.run.start)
    table.reject(
        (time < 0) | (time > MAX_YEARS * YEAR),
        lambda _: (
            f"its time is before run.start ({settings.run.start}) or far after; change either"
        ),
    )
    classes = table.lookup("class", ["", *settings.incidents], "incident class", "") - 1
    place, zone = np.full(len(table), -1), np.full(len(table), -1)
    if read_shapes(table, settings.crs) is not None:
        world, place = _with_positions(world, table, classes)
    elif table.has("zone"):
        zone = table.lookup("zone", world.places.zones, "zone")
        for c, name in enumerate(settings.incidents):
            foreign = (classes == c) & ~np.isin(zone, world.places.zone[world.points(name)])
            table.reject(foreign, lambda _: "its class has no place in its zone; correct either")
        arises = np.concatenate([world.places.zone[world.points(c)] for c in settings.incidents])
        table.reject(~np.isin(zone, arises), lambda _: "no class has a place in its zone; add one")
    order = np.argsort(time, kind="stable")
    ids = table.ids() if table.has("id") else np.arange(len(table)).astype(str).astype(object)
    recorded = {name: values[order] for name, values in _recorded(table, world).items()}
    hospitals = world.places.ids[world.places.hospitals]
    hospital = pd.Index(hospitals).get_indexer(table.text("hospital", ""))
    columns = (column[order] for column in (ids, time, classes, place, zone, hospital))
    return world, Trace(file_digest(path), *columns, recorded)


def _recorded(table: Table, world: World) -> dict[str, np.ndarray]:
    recorded = {}
    for name in ("dispatch_delay", "on_scene", "handover"):
        if (minutes := table.quantities(name, "time")) is not None:
            recorded[name] = minutes
        elif table.has(name):
            raise InputError(f"{table.file}: column '{name}' has no unit; rename it {name}_min")
    if table.has("transport"):
        given = table.text("transport", "") != ""
        recorded["transport"] = np.where(given, table.flags("transport", False), np.nan)
        if not len(world.places.hospitals) and not len(world.harbours):
            table.reject(recorded["transport"] == 1, lambda _: "a transport needs places.hospitals")
    if table.has("casualties"):
        counts = recorded["casualties"] = table.numbers("casualties", np.nan, least=1, whole=True)
        table.reject(counts > MAX_CASUALTIES, lambda _: f"over {MAX_CASUALTIES:,} casualties")
    return recorded


def _with_positions(world: World, table: Table, classes: np.ndarray) -> tuple[World, np.ndarray]:
    """Add the recorded positions as demand points of weight 0, on land and at sea."""
    settings, region = world.settings, world.scenario.region
    at_sea = np.array([settings.at_sea(name) for name in settings.incidents])
    if len(set(at_sea)) > 1:
        table.reject(classes < 0, lambda _: "it may be on land or at sea; give its class")
    place, demand, layers = np.empty(len(table), dtype=int), region.demand, dict(region.layers)
    for sea in np.unique(at_sea[classes]):
        rows = at_sea[classes] == sea
        layer = read_demand(table.where(rows), region.frame, 1, bool(sea), None)
        zones = layer.zones if table.has("zone") else np.full(len(layer), "recorded", dtype=object)
        place[rows] = world.places.facilities + sum(map(len, demand)) + np.arange(len(layer))
        for name in np.array(list(settings.incidents))[at_sea == sea]:
            layers[name] += (len(demand),)
        demand += (replace(layer, weight=np.zeros(len(layer)), zones=zones),)
    scenario = replace(world.scenario, region=replace(region, demand=demand, layers=layers))
    return build_world(scenario), place
