"""How do these plans perform?"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from reports.geography import geography
from reports.result import Result
from reports.text import wording
from rescuesim.studies.common.inputs import (
    Plans,
    ScenarioLike,
    named_plans,
    scenario_for,
    summary_head,
)
from rescuesim.studies.common.record_tables import delivery_table, incident_table
from rescuesim.studies.common.replay import replay
from rescuesim.studies.common.scoring import add_scores
from scenarios.errors import InputError
from scenarios.trace import read_trace
from scenarios.world import build_world
from sim.engines import Engine
from sim.engines.policy import DispatchPolicy
from sim.model import Model
from sim.replicate import Progress, log_events, replicate, silent


def simulate(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    trace: str | Path | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "simpy",
    workers: int | None = None,
    policy: DispatchPolicy | None = None,
    event_log: bool = False,
    progress: Progress = silent,
) -> Result:
    """Score plans on the same random incidents, or on one replay of a `trace` file.

    `policy(call, candidates)` may choose who is sent. With `event_log`, the table `events` holds
    every vehicle's doings in the first replication. Both need the SimPy engine.
    """
    if trace and (duration is not None or replications not in (None, 1)):
        raise InputError("a trace is replayed once and whole; leave out replications and duration")
    if event_log and engine == "compiled":
        raise InputError("only the SimPy engine keeps an event log; use the engine simpy")
    loaded = scenario_for(scenario, seed, replications, duration)
    progress("Building travel tables", 0, 1)
    world, recorded = build_world(loaded), None
    if trace:
        world, recorded = read_trace(Path(trace), world)
    progress("Building travel tables", 1, 1)
    named, model, run = named_plans(world, plans), Model(world, recorded), loaded.settings.run
    count = 1 if trace else run.replications
    runs = replicate(
        model,
        named,
        run.seed,
        count,
        engine=engine,
        workers=workers,
        policy=policy,
        progress=progress,
    )

    summary = summary_head("simulate", loaded, named, recorded and recorded.digest)
    summary["trace"] = Path(trace).name if trace else None
    summary["policy"] = getattr(policy, "__name__", type(policy).__name__) if policy else None
    tables = add_scores(summary, model, named, runs, engine)
    summary["findings"] += _findings(summary)
    tables["incidents"] = incident_table(model, named, runs)
    if loaded.relief:
        tables["deliveries"] = delivery_table(model, runs)
    if event_log:
        logs = {
            name: log_events(model, p, model.draw(run.seed), policy) for name, p in named.items()
        }
        tables["events"] = pd.concat(logs, names=["plan"]).reset_index(0).reset_index(drop=True)
    # A user's policy may keep state, so it is not called again for the sake of a picture.
    day = {} if policy else replay(model, named, progress)
    return Result(summary, tables, geography(world) | day)


def _findings(summary: Mapping[str, Any]) -> Iterator[str]:
    plans, baseline = summary["plans"], summary["baseline"]
    key, what = "on_time", "of incidents"
    if not plans[baseline]["incidents"]:
        key, what = "relief_on_time", "of the demand"
    if key not in plans[baseline]:
        yield "No incident arose in the measured time; lengthen the run or raise the rates."
        return
    yield f"Plan '{baseline}' reaches {wording.estimate(key, plans[baseline][key])} {what} on time."
    for name, differences in summary["differences"].items():
        change, gap = differences[key], wording.estimate(key, differences[key], difference=True)
        if change["low"] is None:
            yield f"Plan '{name}' differs from it by {gap} in this one run."
        elif change["low"] <= 0 <= change["high"]:
            yield f"Plan '{name}' cannot be told apart from it: {gap}."
        else:
            yield f"Plan '{name}' does {'better' if change['mean'] > 0 else 'worse'}: {gap}."
