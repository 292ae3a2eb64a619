"""How often calibrate's verdict is right, and how well it forecasts a real service.

python -m benchmarks.calibration sound|wrong [LOGS]
python -m benchmarks.calibration awkward|volunteers [DAYS [SEED]]
python -m benchmarks.calibration san-francisco
"""

import json
import sys
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

import rescuesim
from benchmarks.common import SHARED, print_header, print_row
from reports.text.calibration import GROUPS, MEASURE_NAMES, is_time
from scenarios.schema.calibration import FIT, NOT_FIT, TOO_FEW
from scenarios.world import build_world
from sim.model import Model
from sim.replicate import play

# A made-up town of 24 by 12 km, with two ambulances at each of eight stations.
STATIONS = pd.DataFrame(
    {"id": list("ABCDEFGH"), "x": [3, 8, 14, 21, 2, 9, 15, 20], "y": [3, 2, 4, 2, 9, 8, 10, 8]}
)
QUIET, BUSY = 100, 320  # calls a day
SOUND = [(QUIET, 4), (QUIET, 14), (QUIET, 56), (BUSY, 4), (BUSY, 14)]  # and the log's days


def town_plan(stations: pd.DataFrame = STATIONS, count: int = 2) -> pd.DataFrame:
    """So many ambulances at each station."""
    return pd.DataFrame({"site": stations["id"], "vehicle": "ambulance", "count": count})


def town_demand() -> pd.DataFrame:
    """Where the town's calls arise."""
    x, y = np.random.default_rng(0).uniform(0, [24, 12], (400, 2)).T
    return pd.DataFrame({"id": range(400), "x": x, "y": y, "weight": np.exp(-np.abs(x - 9) / 12)})


def town_log(
    calls_a_day: int, days: int, seed: int, values: dict[str, Any] | None = None
) -> pd.DataFrame:
    """The town's log as simulated, with other `values` of its keys. `calibrate` can express it."""
    vehicle = {"network": "road", "speed": "50 km/h", "turnout": "1 min", "travel_sigma": 0.3}
    calls = {"rate": f"{calls_a_day} /d", "target": "10 min", "by_hour": [0.6] * 8 + [1.2] * 16}
    calls["dispatch_delay"] = {"dist": "lognormal", "median": "1.5 min", "sigma": 0.6}
    calls["on_scene"] = {"dist": "lognormal", "median": "30 min", "sigma": 0.5}
    keys = {
        "crs": "km",
        "run": {"duration": f"{days} d"},
        "places": {"sites": STATIONS, "demand": town_demand()},
        "networks": {"road": {"detour": 1.3}},
        "vehicles": {"ambulance": vehicle | {"acceleration_time": "0.5 min"}},
        "incidents": {"call": calls},
        "plans": {"current": town_plan()},
    }
    scenario = rescuesim.load_scenario(keys).with_values(values or {})
    model = Model(build_world(scenario))
    draws = model.draw(seed)
    run = play(model, scenario.plans["current"], draws)
    jobs, progress = run.jobs[draws.measured], run.progress[draws.measured]
    minutes = {"received": jobs["call"], "dispatched": jobs["ready"] + progress["wait"]}
    minutes |= {"on_scene": progress["arrived"], "available": progress["ended"]}
    start = pd.Timestamp("2025-01-06")
    log = {name: (start + pd.to_timedelta(m, unit="min")).round("s") for name, m in minutes.items()}
    if len(classes := list(scenario.settings.incidents)) > 1:
        log["class"] = np.take(classes, jobs["category"])
    x, y = model.world.xy[jobs["place"]].T
    return pd.DataFrame(log | {"unit": [f"U{v}" for v in progress["vehicle"]], "x": x, "y": y})


def mistakes(log: pd.DataFrame, seed: int) -> dict[str, dict[str, Any]]:
    """Arguments that describe the town wrongly. The seed chooses the stations."""
    rng = np.random.default_rng(seed)
    shuffled, angle = STATIONS.sample(frac=1, random_state=rng), rng.uniform(0, 2 * np.pi, 8)
    moved = STATIONS.assign(
        x=STATIONS["x"] + 2 * np.cos(angle), y=STATIONS["y"] + 2 * np.sin(angle)
    )
    no_units = log.drop(columns="unit")
    return {
        "Three stations are missing": {"sites": shuffled[:5]},
        "One station is missing": {"sites": shuffled[:7]},
        "Each station is misplaced by 2 km": {"sites": moved},
        "The plan leaves two stations empty; no unit names": {
            "log": no_units,
            "plan": town_plan(shuffled[:6]),
        },
        "The plan has half of the vehicles": {"plan": town_plan(count=1)},
    }


def calibrated(log: pd.DataFrame, /, **changes: Any) -> rescuesim.Result:
    """The town's calibration, with some arguments changed."""
    given = {"log": log, "sites": STATIONS, "crs": "km", "replications": 3, "workers": 1}
    return rescuesim.calibrate(**given | changes)


def _verdict(log: pd.DataFrame, /, **changes: Any) -> str:
    return calibrated(log, **changes).summary["verdict"]["verdict"]


def sound(logs: int = 30) -> None:
    """The verdicts when the stations are right and the plan is inferred."""
    print_header("Calls a day", "Days", "Fit", "Too few calls", "Not fit")
    for case, (rate, days) in enumerate(SOUND, start=10):
        seen = Counter(_verdict(town_log(rate, days, 1000 * case + n)) for n in range(logs))
        print_row([rate, days, *(seen[verdict] for verdict in (FIT, TOO_FEW, NOT_FIT))])


def wrong(logs: int = 20) -> None:
    """The verdicts on two quiet weeks, under each mistake."""
    seen: dict[str, Counter[str]] = {}
    for seed in range(logs):
        log = town_log(QUIET, 14, seed)
        for name, changes in mistakes(log, seed).items():
            seen.setdefault(name, Counter())[_verdict(log, **changes)] += 1
    print_header("Mistake", "Fit", "Too few calls", "Not fit")
    for name, own in seen.items():
        print_row([name, *(own[verdict] for verdict in (FIT, TOO_FEW, NOT_FIT))])


def awkward(days: int = 120, seed: int = 1) -> None:
    """An ambulance service whose log hides much of what decides its times."""
    sites = STATIONS.assign(turnout_factor=[1, 0.6, 1.8, 2.5, 1.2, 0.7, 1, 2])
    demand = town_demand().eval("speed_factor = 0.7 + 0.05 * abs(x - 9)")
    routine = {"rate": "50 /d", "target": "20 min", "priority": 2, "speed_factor": 0.7}
    values = {
        "places.sites": sites,
        "places.demand": demand,
        "vehicles.ambulance.unavailable": {"share": 0.3, "duration": "8 h"},
        "dispatch": {"estimate_error": "1 min", "relocation": {"ambulance": {"method": "dmexclp"}}},
        "incidents.routine": routine | {"on_scene": "50 min"},
    }
    _show_hard(town_log(60, days, seed, values), STATIONS, seed)


def volunteers(days: int = 120, seed: int = 1) -> None:
    """A town with four stations, and eight villages whose crews are slow and often away."""
    rng, in_town = np.random.default_rng(seed), np.arange(12) < 4
    x, y = (
        [18, 22, 20, 25, 14, 5, 6, 33, 36, 20, 12, 30],
        [14, 13, 18, 17, 11, 5, 24, 5, 22, 28, 19, 11],
    )
    stations = pd.DataFrame({"id": list("ABCDEFGHIJKL"), "x": x, "y": y})
    sites = stations.assign(turnout_factor=np.r_[np.ones(4), rng.uniform(1, 4, 8)])
    near = rng.choice(12, 700, p=np.where(in_town, 0.14, 0.055))
    offset = rng.normal(0, 1, (700, 2)) * np.where(in_town, 1.8, rng.uniform(1, 4, 12))[near, None]
    demand = (stations[["x", "y"]].iloc[near] + offset).assign(id=range(700), weight=1.0)
    open_road = (0.65 + 0.035 * np.hypot(demand["x"] - 21, demand["y"] - 15)).clip(upper=1.4)
    demand["speed_factor"] = open_road * rng.lognormal(0, 0.12, 12)[near]
    shifts = [""] * 4 + ["day", "", "night", "day", "", "night", "", "day"]
    values = {
        "places.sites": sites,
        "places.demand": demand.reset_index(drop=True),
        "plans.current": town_plan(stations).assign(count=[2] * 3 + [1] * 9, shift=shifts),
        "shifts.day": {"start": "07:00", "end": "19:00"},
        "shifts.night": {"start": "17:00", "end": "06:00"},
        "vehicles.ambulance.unavailable": {"share": 0.25, "duration": "12 h"},
        "vehicles.ambulance.turnout": {"dist": "lognormal", "median": "1.5 min", "sigma": 0.5},
        "vehicles.ambulance.speed": "65 km/h",
        "dispatch.estimate_error": "2 min",
    }
    _show_hard(town_log(70, days, seed, values), stations, seed)


def _show_hard(log: pd.DataFrame, sites: pd.DataFrame, seed: int) -> None:
    """Log 2 % of the arrivals late, and calibrate with the units' names and without."""
    rng = np.random.default_rng(seed)
    late = pd.to_timedelta(rng.exponential(30, len(log)) * (rng.random(len(log)) < 0.02), "min")
    log["on_scene"] = (log["on_scene"] + late.round("s")).clip(upper=log["available"])
    show(calibrated(log, sites=sites))
    print("\nWithout the units' names")
    show(calibrated(log.drop(columns="unit"), sites=sites))


def san_francisco() -> None:
    """The fire engines, fitted to each half of the days, and then given a third of the stations."""
    log = {"file": SHARED / "san_francisco" / "calls.csv", "keep": {"Unit Type": "ENGINE"}}
    sites = SHARED / "san_francisco" / "stations.geojson"
    for half in ("odd", "even"):
        print(f"\nFitted to the {half} days")
        show(rescuesim.calibrate(log, sites=sites, fit_days=half, workers=1))
    print("\nWith every third station")
    show(rescuesim.calibrate(log, sites=every_third_station(), workers=1))
    print("\nThe ambulances")
    show(rescuesim.calibrate(log | {"keep": {"Unit Type": "MEDIC"}}, sites=sites, workers=1))


def every_third_station() -> dict[str, Any]:
    """Fifteen of San Francisco's 45 stations."""
    whole = json.loads((SHARED / "san_francisco" / "stations.geojson").read_text("utf-8"))
    return whole | {"features": whole["features"][::3]}


def show(result: rescuesim.Result) -> None:
    """Print a calibration's errors, quantiles and findings."""
    print_header("Measure", "Groups", "Simulation", "Overall mean", "Own history")
    for own in result.summary["errors"]:
        scale, unit = (60, "s") if is_time(own["measure"]) else (100, "points")
        errors = (own[name] for name in ("simulated", "overall_mean", "own_history"))
        head = MEASURE_NAMES[own["measure"]], f"{GROUPS[own['by']]} ({own['groups']})"
        print_row([*head, *(f"{scale * error:.1f} {unit}" for error in errors)])
    rows = result.tables["quantiles"].query("level in (0.5, 0.9)")
    print(f"\n{rows.round(3).to_string(index=False)}")
    print("", *result.summary["findings"], sep="\n")


if __name__ == "__main__":
    cases = {own.__name__: own for own in (sound, wrong, awkward, volunteers)}
    cases["san-francisco"] = san_francisco
    if len(sys.argv) < 2 or sys.argv[1] not in cases:
        raise SystemExit(__doc__)
    if sys.argv[1] == "san-francisco" and not SHARED.is_dir():
        raise SystemExit("skipped: this data belongs in $RESCUESIM_DATA")
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    cases[sys.argv[1]](*map(int, sys.argv[2:]))
