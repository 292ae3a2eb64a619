"""Incidents and deliveries as tables, with names in place of numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from scenarios.plan import Plan
from sim.codes import MODES, OUTCOMES
from sim.metrics.deliveries import timing
from sim.model import Model, vehicle_names
from sim.records import Records


def _named(codes: np.ndarray, names: Sequence[str | None] | np.ndarray) -> pd.Categorical:
    """Labels for codes, in little memory; missing where a code is -1."""
    own, distinct = pd.factorize(np.array(names, dtype=object))
    return pd.Categorical.from_codes(np.append(own, -1)[codes], pd.Index(distinct, dtype=object))


def _vehicle_columns(model: Model, run: Records, v: np.ndarray) -> dict[str, pd.Categorical]:
    site, kind = (np.append(run.vehicles[field], -1)[v] for field in ("site", "kind"))
    return {
        "site": _named(site, list(model.site_number)),
        "vehicle": _named(kind, list(model.kind_number)),
    }


def _on_time(model: Model, run: Records) -> np.ndarray | pd.arrays.BooleanArray:
    """A call that is called off is neither on time nor late."""
    if any(own.stand_down.share for own in model.world.settings.incidents.values()):
        return pd.arrays.BooleanArray(run.on_time, run.called_off)
    return run.on_time


def incident_table(
    model: Model, plans: Mapping[str, Plan], runs: Mapping[str, Sequence[Records]]
) -> pd.DataFrame:
    """One row for each measured incident of each plan and replication."""
    return pd.concat(incident_parts(model, plans, runs), ignore_index=True)


def incident_parts(
    model: Model, plans: Mapping[str, Plan], runs: Mapping[str, Sequence[Records]]
) -> Iterator[pd.DataFrame]:
    """The same, one replication at a time."""
    world, places = model.world, model.world.places
    destinations = places.ids[np.concatenate([places.hospitals, world.harbours])]
    rows = [row for plan in plans.values() for row in plan.rows]
    named = [key for key in ("shift", "crew") if any(getattr(row, key) for row in rows)]
    for p, (name, plan) in enumerate(plans.items()):
        numbers = pd.array([*(number for *_, number in vehicle_names(plan)), None], dtype="Int32")
        roster = {key: [getattr(row, key) or None for row in plan.vehicles()] for key in named}
        for replication, run in enumerate(runs[name]):
            count, carrier = len(run.time), _vehicle_columns(model, run, run.carrier)
            columns = {
                "plan": _named(np.full(count, p), list(plans)),
                "replication": replication,
                "id": model.trace.ids if model.trace else np.arange(count),
                "time_min": run.time,
                "class": _named(run.category, list(world.settings.incidents)),
                "zone": _named(places.zone[run.place], places.zones),
                "wait_min": run.wait,
                "response_min": run.response,
                "on_time": _on_time(model, run),
                **_vehicle_columns(model, run, run.vehicle),
                "number": numbers[run.vehicle],
                **{column: _named(run.vehicle, cells) for column, cells in roster.items()},
                "mode": _named(run.mode, MODES),
                "outcome": _named(run.outcome, OUTCOMES),
                "patients": run.patients,
                "destination": _named(run.destination, destinations),
                "to_hospital_min": run.to_hospital,
                "bay_wait_min": run.bay_wait,
                "carrier_site": carrier["site"],
                "carrier": carrier["vehicle"],
                "meeting_wait_min": run.meeting_wait,
                "all_on_scene_min": run.all_on_scene,
            }
            yield pd.DataFrame(columns, copy=False)


def delivery_table(model: Model, runs: Mapping[str, Sequence[Records]]) -> pd.DataFrame:
    """One row for each truckload of each plan and replication."""
    world, relief, parts = model.world, model.world.scenario.relief, []
    assert relief is not None
    for name, own in runs.items():
        for replication, run in enumerate(own):
            trips = run.deliveries
            order = model.order_stage[trips["order"]], model.order_point[trips["order"]]
            early, late = timing(model, trips)
            columns = {
                "plan": name,
                "replication": replication,
                "stage": np.array(relief.stages, dtype=object)[order[0]],
                "point": world.places.ids[world.points()][order[1]],
                **_vehicle_columns(model, run, trips["vehicle"]),
                "kg": trips["kg"],
                "loading_min": trips["loaded"],
                "arrival_min": trips["arrived"],
                "window_start_min": relief.opens[order],
                "window_end_min": relief.closes[order],
                "early_min": early,
                "late_min": late,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)
