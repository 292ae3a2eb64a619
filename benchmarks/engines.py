"""Both engines' speed on one core, beside a bare SimPy queue in the same run.

python -m benchmarks.engines
"""

import json
import random
import tempfile
import time
from collections.abc import Callable, Generator
from pathlib import Path
from shutil import copytree
from statistics import median

import numpy as np
import pandas as pd
import simpy

from benchmarks.common import SHARED, print_header, print_row
from rescuesim import Plan, Scenario, load_scenario
from scenarios.cases import case_files
from scenarios.world import build_world
from sim.agents.simulation import Simulation
from sim.engines import Engine, play
from sim.metrics.scores import score
from sim.model import Model
from sim.replicate import replicate

ROUNDS = 11


def bare_queue(customers: int = 10_000) -> int:
    """M/M/20 at Utrecht's load, keeping each wait."""
    env, rng, waits = simpy.Environment(), random.Random(1), []
    servers = simpy.Resource(env, 20)

    def customer() -> Generator[simpy.Event, None, None]:
        arrived = env.now
        with servers.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(rng.expovariate(1 / 62))

    def source() -> Generator[simpy.Event, None, None]:
        for _ in range(customers):
            yield env.timeout(rng.expovariate(7.742 / 60))
            env.process(customer())

    env.process(source())
    env.run()
    return len(waits)


def rates(jobs: dict[str, Callable[[int], int]], rounds: int = ROUNDS) -> dict[str, np.ndarray]:
    """Each job's incidents for each CPU second, round by round, so that ratios can be paired."""
    measured: dict[str, list[float]] = {name: [] for name in jobs}
    for turn in range(rounds + 1):
        for name, job in jobs.items():
            began = time.process_time()
            incidents = job(turn)
            measured[name].append(incidents / (time.process_time() - began))
    return {name: np.array(values[1:]) for name, values in measured.items()}  # the first compiles


def engine_jobs(scenario: Scenario, plan: Plan) -> dict[str, Callable[[int], int]]:
    """Setting a run up and playing it, on draws that differ from turn to turn."""
    model = Model(build_world(scenario))
    drawn = [model.draw(1, turn) for turn in range(ROUNDS + 1)]

    def job(
        engine: Engine, *, draw: bool = False, log: bool = False, times: int = 1
    ) -> Callable[[int], int]:
        def run(turn: int) -> int:
            incidents = 0
            for again in range(times):
                own = (turn + again) % len(drawn)
                draws = model.draw(1, own) if draw else drawn[own]
                if log:
                    Simulation(model, plan, draws, log=True).run()
                else:
                    play(model, plan, draws, engine)
                incidents += len(calls[own])
            return incidents

        return run

    calls = [pd.unique(draws.jobs["lead"]) for draws in drawn]
    return {
        "compiled": job("compiled", times=8),
        "compiled, drawing included": job("compiled", draw=True, times=8),
        "SimPy": job("simpy"),
        "SimPy with the event log": job("simpy", log=True),
    }


def everything_on(folder: Path) -> tuple[Scenario, Plan]:
    """Coquimbo with every feature that can be combined. A compliance table moves the vessels."""
    copytree(case_files()["coquimbo"].parent, folder, dirs_exist_ok=True)
    base = load_scenario(folder)
    sites = pd.read_csv(folder / "sites.csv").assign(stock_t=5, airfield="yes")
    sites.loc[sites.id == "coq-hospital", ["vehicles", "capacity"]] = "ambulance|truck", 6
    sites.loc[sites.id == "SCSE", ["vehicles", "capacity"]] = "helicopter|plane", 2
    sites.to_csv(folder / "sites.csv", index=False)
    pads = pd.read_csv(folder / "transfers.csv")
    pads.assign(airfield=pads.id.isin(["pad-airport", "pad-mid"])).to_csv(
        folder / "transfers.csv", index=False
    )
    hospitals = pd.read_csv(folder / "hospitals.csv").assign(airfield="pad-mid", airfield_min=9)
    hospitals.to_csv(folder / "hospitals.csv", index=False)
    ring = [[-71.12, -30.0], [-71.05, -30.0], [-71.05, -29.93], [-71.12, -29.93], [-71.12, -30.0]]
    feature = {
        "type": "Feature",
        "properties": {},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (folder / "no_fly.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    sites[:12][["id", "lat", "lon"]].assign(need_kg=400).to_csv(
        folder / "shelters.csv", index=False
    )

    outage = {"every": "14 d", "duration": {"dist": "exponential", "mean": "4 h"}}
    values = {
        f"incidents.{c}.places": base.keys["places"]["demand"]
        for c in ("critical", "urgent", "trauma")
    }
    values |= {
        "places.demand": "shelters.csv",
        "relief.stages.first": {"demand": "need_kg", "stock": "stock_t", "damage": 0.1},
        "vehicles.truck": {"network": "road", "load": "1 t", "loading": "1 s/kg"},
        "vehicles.plane": {"network": "air", "speed": "220 kn", "fixed_wing": True},
        "networks.air.no_fly": "no_fly.geojson",
        "vehicles.helicopter.daylight_only": True,
        "vehicles.vessel.shifts": [{"start": "06:00", "end": "23:00"}],
        "vehicles.ambulance.maintenance": outage,
        "vehicles.ambulance.breakdowns": outage,
        "vehicles.ambulance.travel_sigma": 0.15,
        "incidents.trauma.support": {"ambulance": 1},
        "incidents.urgent.by_weekday": [9, 9, 9, 9, 10, 12, 11],
        "incidents.sea.by_month": [3, 3, 2, 1, 1, 1, 1, 1, 1, 1, 2, 3],
        "dispatch.divert": True,
        "dispatch.reserve": {"ambulance": 1},
        "dispatch.outside_help": {"after": "45 min", "response": "30 min"},
        "dispatch.relocation.ambulance": {"method": "dmexclp"},
        "dispatch.relocation.vessel": {
            "method": "compliance",
            "table": [["port"], ["port", "tongoy"]],
        },
    }
    rows = [*base.plans["current"].rows, ("coq-hospital", "truck", 2), ("SCSE", "plane", 1)]
    return base.with_values(values), Plan(rows)


def duration_ratio(scenario: Scenario, engine: Engine, days: int) -> float:
    """The time to draw, play and score ten times as long a run, over that for the short one."""
    world, plans = build_world(scenario), {"": scenario.plans["current"]}

    def job(length: int) -> Callable[[int], int]:
        model = Model(
            build_world(scenario.with_values({"run.duration": f"{length} d"}), like=world)
        )
        return lambda turn: bool(score(model, replicate(model, plans, turn, 1, engine=engine)[""]))

    measured = rates({"short": job(days), "long": job(10 * days)})
    return median(measured["short"] / measured["long"])


def main() -> None:
    """Print the tables."""
    cases = {}
    if (SHARED / "utrecht").is_dir():
        utrecht = load_scenario(SHARED / "utrecht")
        cases["Utrecht"] = utrecht, utrecht.plans["current"]
    else:
        print("Utrecht is skipped: its data belongs in $RESCUESIM_DATA.")
    coquimbo = load_scenario("coquimbo")
    cases["coquimbo"] = coquimbo, coquimbo.plans["current"]
    with tempfile.TemporaryDirectory() as folder:
        cases["coquimbo, every feature"] = everything_on(Path(folder))
        print_header("Case", "Engine", "Incidents a second", "× bare SimPy queue", "× SimPy engine")
        for case, (scenario, plan) in cases.items():
            measured = rates(
                {"bare SimPy queue": lambda _: bare_queue(), **engine_jobs(scenario, plan)}
            )
            for name, rate in measured.items():
                ratios = (
                    f"{median(rate / measured[other]):.2f}"
                    for other in ("bare SimPy queue", "SimPy")
                )
                print_row([case, name, f"{median(rate):,.0f}", *ratios])
    print_header("Case", "Engine", "Days", "Time for ten times as many")
    for case in cases.keys() & {"Utrecht", "coquimbo"}:
        for engine, days in (("compiled", 90), ("simpy", 30)):
            print_row([case, engine, days, f"{duration_ratio(cases[case][0], engine, days):.1f} ×"])


if __name__ == "__main__":
    main()
