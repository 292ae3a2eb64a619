"""Compares the model with its twin, incident by incident."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from scenarios.plan import Plan
from sim.codes import MODES, NONE, OUTCOMES
from sim.engines import play
from sim.fleet import vehicle_names
from sim.model import Draws, Model
from sim.records import DELIVERY, VEHICLE_RECORD, Records, read_records

TOLERANCE = 1e-6  # minutes, kilometres or kilograms


def first_difference(
    model: Model, plan: Plan, seed: int, replication: int = 0, purpose: str = "report"
) -> str | None:
    """Plays one replication on both engines, and words the first thing in which they differ."""
    return first_difference_on(model, plan, model.draw(seed, replication, purpose))


def first_difference_on(model: Model, plan: Plan, draws: Draws) -> str | None:
    """The same on draws that are at hand."""
    records = (read_records(play(model, plan, draws, e), draws) for e in ("simpy", "compiled"))
    return next(differences(model, plan, *records), None)


def differences(model: Model, plan: Plan, ours: Records, twins: Records) -> Iterator[str]:
    """The first incident that differs, then the first delivery, then the first vehicle."""
    tables = ("vehicles", "deliveries")
    whole = (*tables, "week")
    columns = {f.name: (getattr(ours, f.name), getattr(twins, f.name)) for f in fields(Records)}
    if found := _first({name: pair for name, pair in columns.items() if name not in whole}):
        row, name = found
        incident = model.trace.ids[row] if model.trace else row
        place = model.world.places.ids[ours.place[row]]
        values = (_named(model, plan, name, own[row]) for own in columns[name])
        yield _worded(
            f"incident {incident}, at {place} in minute {ours.time[row]:.2f}", name, *values
        )
    if len(ours.deliveries) != len(twins.deliveries):
        yield _worded("the deliveries", "number", len(ours.deliveries), len(twins.deliveries))
        return
    for table, what, form in (
        ("deliveries", "delivery", DELIVERY),
        (tables[0], "vehicle", VEHICLE_RECORD),
    ):
        a, b = columns[table]
        if found := _first({name: (a[name], b[name]) for name in form.names or ()}):
            row, name = found
            yield _worded(f"{what} {row + 1}", name, a[name][row], b[name][row])


def _first(columns: dict[str, tuple[np.ndarray, np.ndarray]]) -> tuple[int, str] | None:
    """The first row in which any column's two versions differ, and the first such column."""
    found = []
    for name, (a, b) in columns.items():
        same = np.isclose(a.astype(float), b.astype(float), 1e-12, TOLERANCE, equal_nan=True)
        if not same.all():
            found.append((int(same.argmin()), name))
    return min(found, key=lambda pair: pair[0], default=None)


def _named(model: Model, plan: Plan, column: str, value: np.generic) -> object:
    places = model.world.places
    vehicles = [f"{kind} {n} of {site}" for site, kind, n in vehicle_names(model.remaining(plan))]
    names = {
        "vehicle": vehicles,
        "carrier": vehicles,
        "destination": list(places.ids[np.concatenate([places.hospitals, model.world.harbours])]),
        "mode": list(MODES),
        "outcome": list(OUTCOMES),
    }
    if column not in names:
        return value
    return "none" if value == NONE else names[column][value.item()]


def _worded(where: str, column: str, ours: object, twins: object) -> str:
    a, b = (f"{own:.9g}" if isinstance(own, float) else own for own in (ours, twins))
    return f"{where}: {column} is {a} in the SimPy model and {b} in the compiled engine"
