"""Recorded incidents, to be replayed in place of random ones."""

from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.cache import digest
from scenarios.errors import InputError, reading_input, warn
from scenarios.notes import Notes, assume, listing, some_rows
from scenarios.places import read_demand
from scenarios.plausibility import clock_matters, utc_caution
from scenarios.positions import check_positions
from scenarios.readers.codes import warn_of_codes
from scenarios.readers.files import read_table
from scenarios.readers.labels import respelt, without_missing
from scenarios.readers.shapes import Shapes, has_position, read_shapes
from scenarios.readers.table import Table
from scenarios.readers.times import read_times
from scenarios.schema.incidents import MAX_CASUALTIES
from scenarios.schema.validation import MAX_YEARS
from scenarios.sources import TableLike, files_digest, given_file
from scenarios.trace_checks import CALL_IDS, duration_cautions, time_cautions
from scenarios.units import DAY, YEAR
from scenarios.world import World, build_world

_DRAWN = "in the scenario"  # as in "taken as in the scenario"


@dataclass(frozen=True, eq=False)
class Trace:
    """Incidents in order of time. What was not recorded is NaN, or -1, and is drawn."""

    name: str  # of its file
    digest: str
    ids: np.ndarray
    time: np.ndarray  # elapsed minutes
    incident_class: np.ndarray
    place: np.ndarray
    zone: np.ndarray
    hospital: np.ndarray  # its position among the hospitals
    recorded: dict[str, np.ndarray]  # dispatch_delay, on_scene, handover, transport, casualties


def read_trace(given: TableLike, world: World) -> tuple[World, Trace]:
    """A trace, and the world to replay it in: one with its incidents' positions and its clock."""
    with given_file("trace", given) as source, reading_input() as noted:
        table = read_table(source, Path())
        world, trace = _read_trace(table, world)
    _warn_of_unread(table, noted)
    return world, trace


def _read_trace(table: Table, world: World) -> tuple[World, Trace]:
    if not world.settings.incidents:
        raise InputError(f"{table.file}: the scenario has no incident classes to replay; add one")
    world, time = _times(table, world)
    classes = _classes(table, list(world.settings.incidents))
    world, place, zone = _places(table, world, classes)
    hospital = _hospitals(table, world)
    recorded = _recorded(table, world, hospital)
    for caution in duration_cautions(table, recorded, world.scenario):
        warn(caution)
    order = np.argsort(time, kind="stable")
    columns = (column[order] for column in (_ids(table), time, classes, place, zone, hospital))
    keys = table.source.model_dump(exclude={"file", "data"}, exclude_defaults=True)
    hashes = files_digest(table.source, Path())
    recorded = {name: own[order] for name, own in recorded.items()}
    head = Path(table.file).name, digest(hashes, keys)
    ids, time, classes, place, zone, hospital = columns
    return world, Trace(*head, ids, time, classes, place, zone, hospital, recorded)


def _times(table: Table, world: World) -> tuple[World, np.ndarray]:
    """The calls' times, and a world on their clock. Without a start, it begins early enough."""
    scenario = world.scenario
    times = read_times(table, scenario.clock)
    changes: dict[str, object] = {}
    clock, elapsed = times.clock, times.elapsed
    if clock != scenario.clock:
        changes = {"run.timezone": clock.timezone, "run.utc_offset": clock.utc_offset}
    if times.dated and elapsed.min() < 0 and not scenario.settings.run.start_given:
        start = clock.start + timedelta(days=float(clock.local(elapsed.min()) // DAY))
        assume(f"{table.file}: there is no run.start, so the run starts on its first day, {start}")
        elapsed, changes = elapsed - clock.midnight_on(start), changes | {"run.start": start}
    table.reject(
        (elapsed < 0) | (elapsed > MAX_YEARS * YEAR),
        lambda _: f"its time is before run.start ({clock.start}) or far after; change either",
    )
    if times.stays_utc:
        assume(f"{table.file}: there is no run.timezone, so its UTC is taken as the local clock")
        if clock_matters(scenario.settings):
            warn(utc_caution(table.file))
    world = build_world(scenario.with_values(changes), world) if changes else world
    for caution in time_cautions(table, replace(times, elapsed=elapsed), world.scenario):
        warn(caution)
    return world, elapsed


def _ids(table: Table) -> np.ndarray:
    if table.has("id"):
        return table.ids()
    for column in CALL_IDS:
        if len(set(table.peek(column)) - {""}) == len(table):
            return table.text(column)
    return np.arange(len(table)).astype(str).astype(object)


def _classes(table: Table, names: list[str]) -> np.ndarray:
    """Each row's class, or -1. A column under any header serves if it holds classes alone."""
    column = "class"
    if len(names) > 1 and not table.has(column) and not table.is_mapped(column):
        held = {header: set(table.peek(header)) - {""} for header in table.headers if header}
        likely = [h for h, cells in held.items() if cells and cells <= {*names} and h != "zone"]
        if len(likely) == 1 and not all(cell.isdigit() for cell in held[likely[0]]):
            column = likely[0]
            assume(
                f"{table.file}: '{column}' holds the names of classes, and is taken as the class"
            )
        else:
            warn(
                f"{table.file}: there is no column 'class' among {', '.join(table.headers[:12])}, "
                "so each call's class is drawn at random; add one, name its header with "
                'columns = { class = "…" }, or confirm this with { class = "" }'
            )
    means = "drawn at random" if len(names) > 1 else ""
    return table.lookup(column, ["", *names], "incident class", "", means=means, any_case=True) - 1


def _places(
    table: Table, world: World, classes: np.ndarray
) -> tuple[World, np.ndarray, np.ndarray]:
    """Each row's recorded position as a place, or else its zone. Either may be -1."""
    place, zone = np.full((2, len(table)), -1)
    placed = has_position(table)
    if not placed.all():
        if placed.any():
            means = "a place in its zone" if table.has("zone") else "drawn at random"
            table.assume("the position", means, ~placed)
        if table.has("zone"):
            zone[~placed] = _zones(table.where(~placed), world, classes[~placed])
        elif not placed.any():
            table.text("zone", "", means="drawn at random")
    if placed.any() and (shapes := read_shapes(own := table.where(placed), world.settings.crs)):
        _check_positions(own, shapes, world)
        zones = world.places.zones
        world, place[placed] = _with_positions(world, own, classes[placed])
        zone[zone >= 0] = pd.Index(world.places.zones).get_indexer(np.array(zones)[zone[zone >= 0]])
    return world, place, zone


def _zones(table: Table, world: World, classes: np.ndarray) -> np.ndarray:
    zone = table.lookup("zone", ["", *world.places.zones], "zone", "", means="drawn at random") - 1
    own = [world.places.zone[world.points(name)] for name in world.settings.incidents]
    for c, zones in enumerate(own):
        foreign = (classes == c) & (zone >= 0) & ~np.isin(zone, zones)
        table.reject(foreign, lambda _: "its class has no place in its zone; correct either")
    nowhere = (zone >= 0) & ~np.isin(zone, np.concatenate(own))
    table.reject(nowhere, lambda _: "no class has a place in its zone; add one")
    return zone


def _hospitals(table: Table, world: World) -> np.ndarray:
    """Each row's hospital, by its id or else by a name that only it has, or -1."""
    hospitals = world.scenario.region.hospitals
    if hospitals is None:
        return np.full(len(table), -1)
    cells = table.text("hospital", "", means="" if table.has("hospital") else "the nearest")
    names = pd.Series(range(len(hospitals)), [name.casefold() for name in hospitals.names])
    by_name = names[~names.index.duplicated(keep=False)].to_dict()
    by_id = {label: i for i, label in enumerate(hospitals.ids)}
    meant = respelt(f"{table.label}: hospital", cells, hospitals.ids, any_case=False)
    by_id |= {cell: by_id[label] for cell, label in meant.items()}
    found = np.array([by_id.get(cell, by_name.get(cell.casefold(), -1)) for cell in cells])
    if (unknown := (found < 0) & (without_missing(cells) != "")).any():
        warn(
            f"{table.file}, {some_rows(table.cells.index[unknown])}: the hospital, such as "
            f"'{cells[unknown][0]}', is not in {hospitals.table.file}, so the nearest one is used"
        )
    return found


def _recorded(table: Table, world: World, hospital: np.ndarray) -> dict[str, np.ndarray]:
    can_carry = bool(len(world.places.hospitals) or len(world.harbours))
    recorded = {}
    for name in ("dispatch_delay", "on_scene", "handover"):
        means = _DRAWN if can_carry or name != "handover" else ""
        if (minutes := table.quantities(name, "time", means=means)) is not None:
            recorded[name] = minutes
        elif table.has(name):
            raise InputError(f"{table.file}: column '{name}' has no unit; rename it {name}_min")
        if found := table.quantity_column(name, "time"):
            warn_of_codes(table, found[0], factor=4)
    carried = np.where(hospital >= 0, 1.0, np.nan)  # unless the row says otherwise
    means = "yes where a hospital is named, else " * bool((hospital >= 0).any()) + _DRAWN
    given = table.given("transport", means=means if can_carry else "")
    if given.any():
        carried[given] = table.where(given).flags("transport")
    if len(world.places.hospitals) and table.has("hospital"):
        table.assume("hospital", "the nearest", (carried == 1) & ~table.given("hospital"))
    unsure = np.isnan(carried) & (recorded.get("handover", np.zeros(len(table))) > 0)
    if unsure.any() and any(own.transport < 1 for own in world.settings.incidents.values()):
        warn(
            f"{table.file}, {some_rows(table.cells.index[unsure])}: a handover is recorded, but "
            "whether the patient is carried is drawn; write yes under transport, so that it counts"
        )
    if not can_carry:
        table.reject(carried == 1, lambda _: "a transport needs places.hospitals")
    counts = table.numbers("casualties", np.nan, least=1, whole=True, means=_DRAWN)
    table.reject(counts > MAX_CASUALTIES, lambda _: f"over {MAX_CASUALTIES:,} casualties")
    warn_of_codes(table, "casualties", least=99)
    others = {"transport": carried, "casualties": counts}
    return recorded | {name: own for name, own in others.items() if not np.isnan(own).all()}


def _warn_of_unread(table: Table, noted: Notes) -> None:
    """Any unread column may hold what is now drawn, so here a line in a list is not enough."""
    named = " ".join(noted.warnings)
    if unread := [h for h in noted.unread().get(table.label, ()) if f"'{h}'" not in named]:
        warn(
            f"{table.file}: the replay does not follow {listing(map(repr, unread))}; it reads "
            "time, class, zone or a position, dispatch_delay_min, on_scene_min, transport, "
            "hospital, handover_min and casualties, and draws what is missing"
        )


def _check_positions(table: Table, shapes: Shapes, world: World) -> None:
    tables = [part.table for part, _ in world.places.parts]
    known = [(own, read_shapes(own, world.settings.crs)) for own in tables]
    check_positions([*known, (table, shapes)], skip=len(known))


def _with_positions(world: World, table: Table, classes: np.ndarray) -> tuple[World, np.ndarray]:
    """Add the recorded positions as demand points of weight 0, on land and at sea."""
    settings, region = world.settings, world.scenario.region
    at_sea = np.array([settings.at_sea(name) for name in settings.incidents])
    if len(set(at_sea)) > 1:
        table.reject(classes < 0, lambda _: "it may be on land or at sea; give its class")
    table = table.with_columns(weight="", name="", **({} if table.has("id") else {"id": ""}))
    place, demand, layers = np.empty(len(table), dtype=int), region.demand, dict(region.layers)
    for sea in np.unique(at_sea[classes]):
        rows = at_sea[classes] == sea
        layer = read_demand(table.where(rows), region.frame, 1, bool(sea), None)
        zones = layer.zones if table.has("zone") else np.full(len(layer), "recorded", dtype=object)
        place[rows] = world.places.facilities + sum(map(len, demand)) + np.arange(len(layer))
        for name in np.array(list(settings.incidents))[at_sea == sea]:
            layers[name] += (len(demand),)
        demand += (replace(layer, weight=np.zeros(len(layer)), zones=zones),)
    scenario = replace(
        world.scenario, region=replace(region, demand=demand, layers=layers, grown_from=None)
    )
    return build_world(scenario), place
