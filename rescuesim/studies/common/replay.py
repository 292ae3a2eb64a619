"""One simulated day for the report's map: a short run of its own, and the day that shows most."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optim.search.deployment import model_for
from reports.tracks import REPLAY, handovers, tracks, trips_of
from scenarios.networks.routes import Router
from scenarios.plan import Plan
from scenarios.units import DAY, HOUR
from scenarios.world import World
from sim.agents.parts import Parts
from sim.agents.simulation import Simulation
from sim.draws.calendar import Calendar
from sim.model import Draws, Model
from sim.records import Records
from sim.replicate import Progress, silent
from sim.week import records_with_week

MOST_PLANS = 3
MOST_TRIPS = 2_500  # of one plan; a busier day is cut short
_FEWEST_TRIPS = 300
_NODE_VISITS = 200_000_000  # trips × nodes, which bounds the time that routing takes
_MOST_DAYS = 14
_MOST_CALLS = 1_000


class Logged(NamedTuple):
    """A run of the model, with its event log."""

    events: pd.DataFrame
    records: Records


def logged_run(model: Model, plan: Plan, draws: Draws, parts: Parts | None = None) -> Logged:
    """One plan on one replication."""
    simulation = Simulation(model, plan, draws, parts, log=True).run()
    return Logged(simulation.events(), records_with_week(model, plan, draws, simulation.record()))


def replay(
    model: Model,
    plans: Mapping[str, Plan],
    progress: Progress = silent,
    logged: Mapping[str, Logged] | None = None,
) -> dict[str, Any]:
    """The `documents` entry in which the first few plans meet the same day's calls.

    The day is taken from the runs that are `logged`, if there are any. The entry is empty if no
    vehicle moves. It has no positions unless every place has coordinates.
    """
    world, label = model.world, "Replaying a day"
    progress(label, 0, 1)
    short, shown = model if logged else _shortened(model), list(islice(plans, MOST_PLANS))
    if logged:
        played = {name: logged[name] for name in shown}
    else:
        draws = short.draw(world.settings.run.seed, 0, "replay")
        played = {
            name: logged_run(model_for(short, plans[name]), plans[name], draws) for name in shown
        }
    routers = _routers(world) if np.isfinite(world.xy).all() else {}
    nodes = max([1, *(router.nodes for router in routers.values())])
    most = int(np.clip(_NODE_VISITS // nodes, _FEWEST_TRIPS, MOST_TRIPS))
    if day := _chosen_day(short, [log for log, _ in played.values()], most):
        span, day["routed"] = (day["start_min"], day["end_min"]), bool(routers)
        day["plans"] = {
            name: {
                "vehicles": tracks(log, routers, *span),
                "handovers": handovers(log, *span) if routers else [],
                "calls": _calls(world, records, *span) if routers else [],
            }
            for name, (log, records) in played.items()
        }
    progress(label, 1, 1)
    return {REPLAY: day} if day else {}


def _routers(world: World) -> dict[str, Router]:
    kinds = world.settings.vehicles
    networks = {name: Router(world, name) for name in {kind.network for kind in kinds.values()}}
    return {name: networks[kind.network] for name, kind in kinds.items()}


def _shortened(model: Model) -> Model:
    """The same model with a run of a few days, or less where calls are many."""
    short, world, calendar = copy(model), model.world, model.calendar
    if trace := model.trace:
        first = slice(_MOST_CALLS)
        arrays = {k: v[first] for k, v in vars(trace).items() if isinstance(v, np.ndarray)}
        recorded = {name: values[first] for name, values in trace.recorded.items()}
        short.trace = replace(trace, recorded=recorded, **arrays)  # type: ignore[arg-type]
        short.calendar = Calendar.of_trace(world, short.trace.time)
    elif rate := sum(incidents.rate for incidents in world.settings.incidents.values()):
        span = min(_MOST_CALLS / rate, _MOST_DAYS * DAY)
        span = min(span // DAY * DAY or span, calendar.horizon)
        short.calendar = Calendar(world, span, min(-calendar.first, span / 4, DAY / 4))
    return short


def _chosen_day(model: Model, logs: list[pd.DataFrame], most_trips: int) -> dict[str, Any]:
    """The first plan's day with the most transfers between vehicles, and then the most trips."""
    departures = [np.sort(trips_of(log)["depart_min"].to_numpy()) for log in logs]
    horizon = model.calendar.horizon
    days = int(horizon // DAY) + (horizon % DAY > 0 or not horizon)

    def per_day(times: Any) -> np.ndarray:
        return np.histogram(times, np.arange(days + 1) * DAY)[0]

    meetings = per_day([meeting["start_min"] for meeting in handovers(logs[0], 0, np.inf)])
    trips = per_day(departures[0])
    if not trips.any():
        return {}
    day = int(np.lexsort((-trips, -meetings))[0])
    start, end = day * DAY, (day + 1) * DAY
    if model.calendar.last > horizon:  # the calls that follow have no records to draw
        end = min(end, horizon)
    elif horizon < end:  # calls stop there, but vehicles finish their jobs
        end = min(end, max(log["time_min"].max() for log in logs))
    for times in departures:
        end = min([end, *times[times >= start][most_trips : most_trips + 1]])
    end = max(np.ceil(end), start + 1)
    note = "The day is simulated" + (", from the recorded incidents." if model.trace else ".")
    if days > 1:
        most = "transfers between vehicles" if meetings.any() else "trips"
        note += f" Of {days} days, it was chosen for having the most {most}, so it is not typical."
    if end < start + DAY:
        note += f" Its first {(end - start) / HOUR:.3g} h are shown."
    return {"start_min": float(start), "end_min": float(end), "note": note}


def _calls(world: World, records: Records, start: float, end: float) -> list[dict[str, Any]]:
    """The calls that wait for a response at some time in the span."""
    reached = records.time + np.nan_to_num(records.response)
    return [
        {
            "time_min": round(float(records.time[i]), 2),
            "xy": world.xy[records.place[i]].round(3).tolist(),
            "response_min": None if np.isnan(t := records.response[i]) else round(float(t), 2),
            "on_time": bool(records.on_time[i]),
        }
        for i in np.flatnonzero((reached >= start) & (records.time < end) & ~records.called_off)
    ]
