"""How do these plans perform?"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, get_args

import pandas as pd

from reports.geography import geography
from reports.result import Result
from reports.sections.simulate import findings
from reports.storage.streams import Stream, parquet_module
from rescuesim.studies.common.inputs import (
    Plans,
    ScenarioLike,
    named_plans,
    scenario_for,
    summary_head,
)
from rescuesim.studies.common.record_tables import delivery_table, incident_parts, incident_table
from rescuesim.studies.common.replay import Logged, logged_run, replay
from rescuesim.studies.common.scoring import Runs, add_scores
from rescuesim.studies.common.study import study
from scenarios.errors import InputError, suggest
from scenarios.plan import Plan
from scenarios.scenario import Scenario
from scenarios.sources import TableLike
from scenarios.trace import read_trace
from scenarios.world import build_world
from sim.agents.dispatcher import Dispatcher
from sim.agents.parts import Parts
from sim.agents.policy import DispatchPolicy
from sim.agents.simulation import Simulation
from sim.agents.vehicle import Vehicle
from sim.engines import Engine, check_engine, chosen_engine
from sim.model import Model
from sim.records import Records
from sim.replicate import Progress, check_sizes, compile_ahead, replicate, silent, worker_count
from sim.week import records_with_week

Incidents = Literal["table", "csv", "parquet", "none"]


@study
def simulate(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    trace: TableLike | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "auto",
    workers: int | None = None,
    policy: DispatchPolicy | None = None,
    dispatcher: type[Dispatcher] | None = None,
    vehicle: type[Vehicle] | None = None,
    processes: Sequence[Callable[..., Any]] = (),
    event_log: bool = False,
    incidents: Incidents = "table",
    progress: Progress = silent,
) -> Result:
    """Score plans on the same random incidents, or on one replay of a `trace` file.

    `policy(call, candidates)` may choose who is sent. `dispatcher` and `vehicle` are subclasses
    that replace the model's own, and `processes` run beside them. With `event_log`, the table
    `events` holds every vehicle's doings in the first replication. All of these need the SimPy
    model.

    The table `incidents` has a row for every call. With `incidents` as "csv" or "parquet", it is
    not held in memory, but written when the result is saved. With "none" it is left out.
    """
    _check_incidents(incidents)
    if trace is not None and (duration is not None or replications not in (None, 1)):
        raise InputError("a trace is replayed once and whole; leave out replications and duration")
    compile_ahead(engine, workers)
    parts = Parts(policy, dispatcher, vehicle, processes)
    model = _model(scenario_for(scenario, seed, replications, duration), trace, progress)
    _check_parts(model, engine, parts, event_log)
    named = named_plans(model.world, plans)
    model = model.for_plans(named.values())
    run = model.world.settings.run
    count = 1 if model.trace else run.replications
    logged: dict[str, Logged] = {}
    if parts != Parts():
        worker_count(workers)
        engine, (runs, logged) = "simpy", _with_parts(model, named, count, parts, progress)
    else:
        engine = chosen_engine(engine, model, named, count)
        runs = replicate(
            model, named, run.seed, count, engine=engine, workers=workers, progress=progress
        )
    summary = _head(model, named, parts)
    tables = add_scores(summary, model, named, runs, engine)
    streams = {}
    if incidents == "table":
        tables["incidents"] = incident_table(model, named, runs)
    elif incidents != "none":
        streams["incidents"] = Stream(partial(incident_parts, model, named, runs), incidents)
    if model.world.scenario.relief:
        tables["deliveries"] = delivery_table(model, runs)
    summary["findings"] += findings(summary)
    if event_log:
        tables["events"] = _events(model, named, logged)
    documents = geography(model.world) | replay(model, named, progress, logged)
    return Result(summary, tables, documents, streams=streams)


def _check_incidents(form: str) -> None:
    if form not in (known := get_args(Incidents)):
        raise InputError(
            f"option incidents: '{form}' is no way to keep them; {suggest(str(form), known)}"
        )
    if form == "parquet":
        parquet_module("option incidents: writing Parquet")


def _model(scenario: Scenario, trace: TableLike | None, progress: Progress) -> Model:
    progress("Building travel tables", 0, 1)
    world, recorded = build_world(scenario), None
    if trace is not None:
        world, recorded = read_trace(trace, world)
    progress("Building travel tables", 1, 1)
    return Model(world, recorded)


def _check_parts(model: Model, engine: Engine, parts: Parts, event_log: bool) -> None:
    check_engine(model, engine)
    if engine == "compiled" and event_log:
        raise InputError("only the SimPy engine keeps an event log; use the engine simpy")
    if engine == "compiled" and parts != Parts():
        raise InputError(
            'the compiled engine cannot call a Python policy, class or process; use engine="simpy"'
        )


def _with_parts(
    model: Model, plans: Mapping[str, Plan], count: int, parts: Parts, progress: Progress
) -> tuple[Runs, dict[str, Logged]]:
    """A user's code may keep state, so it runs here, once, and its first replication is logged."""
    check_sizes(model, plans, count)
    runs: dict[str, list[Records]] = {name: [] for name in plans}
    logged: dict[str, Logged] = {}
    for replication in range(count):
        progress("Simulating (simpy engine)", replication, count)
        draws = model.draw(model.world.settings.run.seed, replication)
        for name, plan in plans.items():
            if replication:
                run = Simulation(model, plan, draws, parts).run().record()
                runs[name].append(records_with_week(model, plan, draws, run))
            else:
                logged[name] = logged_run(model, plan, draws, parts)
                runs[name].append(logged[name].records)
    progress("Simulating (simpy engine)", count, count)
    return runs, logged


def _head(model: Model, plans: Mapping[str, Plan], parts: Parts) -> dict[str, Any]:
    def name(part: object) -> str:
        return getattr(part, "__name__", type(part).__name__)

    summary = summary_head(
        "simulate", model.world.scenario, plans, model.trace and model.trace.digest
    )
    summary["trace"] = model.trace.name if model.trace else None
    summary["policy"] = name(parts.policy) if parts.policy else None
    if own := [name(part) for part in (parts.dispatcher, parts.vehicle, *parts.processes) if part]:
        summary["own_parts"] = own
    return summary


def _events(model: Model, plans: Mapping[str, Plan], logged: Mapping[str, Logged]) -> pd.DataFrame:
    draws = model.draw(model.world.settings.run.seed)
    logs = {
        name: (logged.get(name) or logged_run(model, p, draws)).events for name, p in plans.items()
    }
    return pd.concat(logs, names=["plan"]).reset_index(0).reset_index(drop=True)
