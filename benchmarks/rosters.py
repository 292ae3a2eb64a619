"""How well calibrate recovers a service's roster, tiers and stand-downs from a simulated log.

python -m benchmarks.rosters [LOGS] [CASE...]
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

import rescuesim
from benchmarks.common import print_header, print_row
from rescuesim import Plan, Scenario
from scenarios.plan import Posting
from scenarios.rosters import hours_of, vehicle_hours
from scenarios.units import DAY, HOUR
from scenarios.world import build_world
from sim.codes import NONE
from sim.model import Model
from sim.records import responses
from sim.replicate import play

# A made-up county of 30 by 16 km. Calls thin out towards the east, so G and H are quiet.
STATIONS = pd.DataFrame(
    {"id": list("ABCDEFGH"), "x": [3, 9, 4, 10, 16, 18, 25, 27], "y": [3, 4, 12, 11, 3, 12, 4, 13]}
)
WORKDAYS, SUMMER = ["mon", "tue", "wed", "thu", "fri"], [4, 5, 6, 7, 8, 9]
MEAL = {"after": "4 h", "within": "2 h", "duration": "30 min"}
SHIFTS = {
    "day": {"start": "07:00", "end": "19:00"},
    "night": {"start": "19:00", "end": "07:00"},
    "late": {"start": "14:00", "end": "02:00"},
    "peak": {"start": "09:30", "end": "17:30"},
    "office": {"start": "08:00", "end": "18:00", "days": WORKDAYS},
    "weekend": {"start": "20:00", "end": "04:00", "days": ["fri", "sat"]},
    "summer": {"start": "06:00", "end": "22:00", "months": SUMMER},
    "winter": {"start": "08:00", "end": "16:00", "months": [10, 11, 12, 1, 2, 3]},
}
# Each vehicle as its site, its type and its shift.
ROSTERS = {
    "plain": "A-als A-bls-day B-bls B-als-day C-bls D-als D-bls-day E-bls F-als F-bls-day G-bls "
    "H-bls-day",
    "mixed": "A-als-day A-als-night A-bls A-bls-late B-bls-peak B-bls B-als C-bls-day C-bls-night "
    "C-bls-office D-als D-als-late D-bls E-bls E-bls-weekend F-als F-bls-day G-bls H-bls-office",
    "deep": "A-als A-bls A-bls A-bls-day B-bls B-bls B-bls-late B-als-day D-als D-als D-bls "
    "D-bls-day F-bls F-bls-day F-als-day G-bls G-bls-peak",
    "seasonal": "A-als A-bls-day B-bls B-bls-summer C-bls D-als D-bls-summer|winter E-bls F-als "
    "G-bls H-bls-summer|winter",
}
START = pd.Timestamp("2025-01-06")


@dataclass(frozen=True)
class Case:
    """A service, and how its log is kept."""

    roster: str
    calls: int  # a day
    days: int
    names: str = "vehicle"  # what a unit's name follows: vehicle, shift, day, crew or none
    stations: bool = True  # whether the log names them
    rests: bool = False  # breaks, a cut-off and time unavailable
    car: bool = False  # a first responder

    def __str__(self) -> str:
        extras = ["no stations"] * (not self.stations) + ["rests"] * self.rests + ["car"] * self.car
        names = "no names" if self.names == "none" else f"names by {self.names}"
        return ", ".join([self.roster, f"{self.calls} a day", f"{self.days} d", names, *extras])


CASES = [
    Case("plain", 80, 84),
    Case("plain", 80, 14),
    Case("plain", 20, 84, stations=False),
    Case("plain", 80, 84, "day", stations=False),
    Case("plain", 80, 84, stations=False, car=True),
    Case("mixed", 140, 84, rests=True),
    Case("mixed", 140, 84, "shift"),
    Case("mixed", 140, 84, "crew", stations=False),
    Case("mixed", 140, 84, "none"),
    Case("mixed", 140, 14, "shift"),
    Case("mixed", 40, 84, "day"),
    Case("deep", 100, 84, stations=False),
    Case("deep", 30, 28, "day"),
    Case("seasonal", 50, 364),
]


def true_scenario(case: Case) -> Scenario:
    """Two tiers, two classes and stand-downs, with calls that follow the hours of the day."""
    x, y = np.random.default_rng(0).uniform(0, [30, 16], (500, 2)).T
    vehicle = {"network": "road", "speed": "55 km/h", "travel_sigma": 0.2}
    vehicle["turnout"] = {"dist": "lognormal", "median": "1.2 min", "sigma": 0.3}
    vehicle |= {"unavailable": {"share": 0.05, "duration": "1 h"}} if case.rests else {}
    rests = {"cutoff": "15 min", "breaks": [MEAL]} if case.rests else {}
    calls = {"target": "10 min", "vehicles": ["als", "bls"], "dispatch_delay": "1 min"}
    calls["by_hour"] = [0.7] * 2 + [0.5] * 5 + [1.3] * 12 + [1.0] * 5
    calls["on_scene"] = {"dist": "lognormal", "median": "35 min", "sigma": 0.4}
    urgent = {"rate": f"{0.4 * case.calls} /d", "prefer": {"als": "4 min"}}
    urgent |= {"stand_down": {"on_the_way": 0.08}, "support": {"car": 1} if case.car else {}}
    routine = {"rate": f"{0.6 * case.calls} /d", "prefer": {"bls": "6 min"}, "priority": 2}
    routine["stand_down"] = {"before_leaving": 0.05, "on_the_way": 0.15}
    posts = (ROSTERS[case.roster] + " B-car-day D-car" * case.car).split()
    rows = [(site, kind, 1, *shift) for site, kind, *shift in (post.split("-") for post in posts)]
    demand = pd.DataFrame({"id": range(500), "x": x, "y": y, "weight": np.exp(-x / 12)})
    keys = {
        "crs": "km",
        "run": {"duration": f"{case.days} d", "start": START.date()},
        "places": {"sites": STATIONS, "demand": demand},
        "networks": {"road": {"detour": 1.3}},
        "vehicles": dict.fromkeys(["als", "bls", *["car"] * case.car], vehicle),
        "shifts": {name: own | rests for name, own in SHIFTS.items()},
        "incidents": {"urgent": calls | urgent, "routine": calls | routine},
        "plans": {"current": Plan(rows).to_frame()},
    }
    return rescuesim.load_scenario(keys)


def simulated_log(case: Case, scenario: Scenario, seed: int) -> pd.DataFrame:
    """A row for each unit that was sent. It does not say when units set off."""
    model, plan = Model(build_world(scenario)), scenario.plans["current"]
    draws = model.draw(seed)
    run = play(model, plan, draws)
    went = run.progress["vehicle"][draws.measured] != NONE
    jobs, progress = run.jobs[draws.measured][went], run.progress[draws.measured][went]
    minutes = {"received": jobs["call"], "dispatched": jobs["ready"] + progress["wait"]}
    minutes |= {"on_scene": progress["arrived"], "available": progress["ended"]}
    log = pd.DataFrame(
        {
            stage: (START + pd.to_timedelta(np.where(np.isfinite(m), m, np.nan), "min")).round("s")
            for stage, m in minutes.items()
        }
    )
    rows = [plan.vehicles()[v] for v in progress["vehicle"]]
    log["x"], log["y"] = model.world.xy[jobs["place"]].T
    log["call"], log["unit_type"] = jobs["lead"], [row.vehicle for row in rows]
    log["class"] = np.array(list(scenario.settings.incidents))[jobs["category"]]
    if case.stations:
        log["station"] = [row.site for row in rows]
    if case.names != "none":
        log["unit"] = _names(case, scenario, progress["vehicle"], minutes["dispatched"])
    return log


def _names(case: Case, scenario: Scenario, vehicle: np.ndarray, sent: np.ndarray) -> list[str]:
    """A vehicle that works round the clock changes crews at 07:00 and 19:00."""
    shifts = [hours_of(scenario, row).own for row in scenario.plans["current"].vehicles()]
    start = np.array([own[0].start if own else 7 * HOUR for own in shifts])[vehicle]
    length = np.array([DAY if own else DAY / 2 for own in shifts])[vehicle]
    shift = (sent - start) // length
    suffix = {"vehicle": 0 * shift, "day": sent // DAY, "shift": shift, "crew": shift % 3}
    return [f"U{v}-{int(n)}" for v, n in zip(vehicle, suffix[case.names], strict=True)]


def fitted_scenario(log: pd.DataFrame, folder: str) -> Scenario:
    """What calibrate makes of a log and the stations."""
    options = {"crs": "km", "target": "10 min", "fit_days": "all", "replications": 2, "workers": 1}
    result = rescuesim.calibrate(log, sites=STATIONS, folder=folder, **options)
    return rescuesim.load_scenario(result.save(folder))


def other_plans(plan: Plan) -> list[Plan]:
    """Five changes that can be made to the true plan and to a fitted one alike."""

    def moved(old: str, new: str) -> Plan:
        return Plan(row._replace(site=new) if row.site == old else row for row in plan.rows)

    def all_day(row: Posting) -> Posting:
        """At C, a day and a night vehicle may be one in the fitted plan, so these stay."""
        return row if row.site == "C" else row._replace(shift="")

    return [
        Plan([*plan.rows, ("B", "als", 1), ("C", "als", 1)]),
        Plan([*plan.rows, ("H", "bls", 1)]),
        moved("H", "E"),
        moved("C", "G"),
        Plan(all_day(row) for row in plan.rows if row.site not in "AD"),
    ]


def mean_responses(scenario: Scenario, plans: list[Plan], calls: float = 40_000) -> np.ndarray:
    """Each plan's mean response, on ten replications that hold about so many calls in all."""
    rate = DAY * sum(own.rate for own in scenario.settings.incidents.values())
    values: dict[str, Any] = {"run.duration": f"{7 * round(calls / rate / 70 + 0.5)} d"}
    model = Model(build_world(scenario.with_values(values | {"run.start": None})))
    draws = [model.draw(99, replication) for replication in range(10)]
    runs = [[responses(play(model, plan, own), own) for own in draws] for plan in plans]
    return np.array([np.nanmean(np.concatenate(own)) for own in runs])


def swapped_pairs(true: np.ndarray, fitted: np.ndarray) -> list[float]:
    """For each pair of plans that the fit puts in the wrong order, their true gap in seconds."""
    gaps = (
        (true[a] - true[b], fitted[a] - fitted[b]) for a, b in combinations(range(len(true)), 2)
    )
    return [60 * abs(real) for real, found in gaps if real and real * found <= 0]


def _measure(case: Case, logs: int) -> list[str]:
    true = true_scenario(case)
    plan, found, swapped = true.plans["current"], [], []
    hours, scores = vehicle_hours(true, plan), mean_responses(true, other_plans(plan))
    for seed in range(101, 101 + logs):
        log = simulated_log(case, true, seed)
        with tempfile.TemporaryDirectory() as folder:
            fit = fitted_scenario(log, folder)
            own, classes = fit.plans["current"], fit.settings.incidents
            swapped += swapped_pairs(scores, mean_responses(fit, other_plans(own)))
        names = (
            log["unit"].nunique() if "unit" in log else len(log.groupby(["station", "unit_type"]))
        )
        margins = [classes[c].prefer.get(t, 0) for c, t in (("urgent", "als"), ("routine", "bls"))]
        errors = [100 * (mine / hours - 1) for mine in (vehicle_hours(fit, own), 24 * names)]
        found.append([*errors, *margins, 100 * classes["routine"].stand_down.share])
    low, high = np.min(found, axis=0), np.max(found, axis=0)
    forms = "+.1f", "+,.0f", ".1f", ".1f", ".0f"
    spans = [f"{a:{form}} to {b:{form}}" for a, b, form in zip(low, high, forms, strict=True)]
    pairs = logs * sum(a != b for a, b in combinations(scores, 2))  # two changes may be no change
    order = f"{pairs - len(swapped)} of {pairs}"
    gap = f"; true gap up to {max(swapped):.0f} s" if swapped else ""
    return [f"{hours:.0f}", *spans, order + gap]


def main(logs: int = 2, *numbers: int) -> None:
    """A row for each case, with the range over its logs."""
    print_header(
        *("Case", "True vehicle-hours a day", "Error of the fit, %", "Error of counting names, %"),
        *("Urgent margin (4 min)", "Routine margin (6 min)", "Routine stood down (20 %)"),
        "Pairs of plans in the true order",
    )
    for case in [CASES[number] for number in numbers] or CASES:
        print_row([case, *_measure(case, logs)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    main(*map(int, sys.argv[1:]))
