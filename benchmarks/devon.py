"""Devon Air Ambulance in 2023 and 2024: the simulated share of missed calls against the observed.

The scenario is built from the service's rota and aggregates. It uses no count of missed calls, and
nothing in it was adjusted to them. The data has no positions of calls, so these are assumed.

    python -m benchmarks.devon [--out FOLDER]
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import tomlkit
from scipy.stats import binomtest

import rescuesim
from benchmarks.common import SHARED, print_header, print_row
from sim.metrics.intervals import share

DATA = SHARED / "devon_air"
DAYS = 731
PARTS = {
    "All day": range(24),
    "07:00 to 19:00": range(7, 19),
    "19:00 to 02:00": [*range(19, 24), 0, 1],
    "02:00 to 07:00": range(2, 7),
}
SUMMER = list(range(4, 10))
# For each kind of care, the callsigns in their order. A regular call takes any of them.
ORDERS = {
    "CC": [["H70"], ["CC70"], ["H71"], ["CC71", "CC72"]],
    "EC": [["H71"], ["CC71", "CC72"], ["H70"], ["CC70"]],
    "REG": [["H70", "CC70", "H71", "CC71", "CC72"]],
    "REG - helicopter benefit": [["H70"], ["H71"]],
}
ASSUMPTIONS = [
    "The positions of calls are assumed: an even grid over a box around Devon.",
    "Speeds are no real speeds. They make the mean trip to that grid equal the observed mean.",
    "Crew 72 is assumed to stand at Exeter.",
    "A spell in which a helicopter is grounded is assumed to last three hours on average.",
    "Missed calls are assumed to have needed the same kinds of care as the others.",
    "The time after arrival is assumed to be lognormal, with a deviation of half its mean.",
]


def table(name: str) -> pd.DataFrame:
    """One of the data's files."""
    return pd.read_csv(DATA / f"{name}.csv")


def stages() -> pd.DataFrame:
    """The count and mean of each stage of a job, by vehicle type."""
    return table("durations_min").set_index(["vehicle_type", "stage"])


def write_scenario(folder: Path, *, held_from_call: bool = True) -> Path:
    """Write the scenario and its files.

    The source counts a crew as busy from the call. Without `held_from_call`, it is busy only from
    its allocation, which is a quarter of an hour later on average.
    """
    folder.mkdir(parents=True, exist_ok=True)
    fleet = table("rota").drop_duplicates("callsign").set_index("callsign")
    bases = table("bases").set_index("crew").reindex(fleet.crew).set_axis(fleet.index)
    bases = bases.fillna(table("bases").iloc[0])[["lat", "lon"]].astype(float)
    lat, lon = np.meshgrid(np.linspace(50.35, 51.15, 6), np.linspace(-4.4, -3.1, 6))
    points = pd.DataFrame({"lat": lat.ravel(), "lon": lon.ravel()})
    shifts = _shifts()
    worked = ["|".join(s for s in shifts if s.startswith(str(crew))) for crew in fleet.crew]
    # The dispatcher's error is drawn for each site, so each callsign has a site of its own.
    plan = {"site": fleet.index, "vehicle": fleet.index, "shift": worked, "crew": fleet.crew}
    pd.DataFrame(plan).assign(count=1).to_csv(folder / "plan.csv", index=False)
    bases.to_csv(folder / "sites.csv", index_label="id")
    points.round(3).to_csv(folder / "points.csv", index_label="id")
    keys = {
        "format": 1,
        "name": "Devon Air Ambulance",
        "assumptions": ASSUMPTIONS,
        "credits": ["Rota and aggregates: RichardPilbery/DAA_DES (GPL-3)"],
        "run": {"start": "2023-01-01", "duration": f"{DAYS} d", "timezone": "Europe/London"},
        "places": {"sites": "sites.csv", "demand": "points.csv"},
        "networks": {"road": {"detour": 1}, "air": {}},
        "shifts": shifts,
        "vehicles": {
            name: _vehicle(name, kind, _mean_km(bases.loc[name], points), held_from_call)
            for name, kind in fleet.vehicle_type.items()
        },
        "incidents": _classes(held_from_call),
        # Nobody waits. Distance plays no part, so an error far beyond any trip picks at random.
        "dispatch": {"outside_help": {"after": "0 min"}, "estimate_error": "3 h"},
        "plans": {"current": "plan.csv"},
    }
    (path := folder / "scenario.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
    return path


def _shifts() -> dict[str, dict[str, Any]]:
    shifts = {}
    winter = [month for month in range(1, 13) if month not in SUMMER]
    for crew, rows in table("rota").groupby("crew"):
        for season, months in (("summer", SUMMER), ("winter", winter)):
            start, end = rows[f"{season}_start"].iloc[0], rows[f"{season}_end"].iloc[-1]
            hours = {"start": f"{start:02}:00", "end": f"{end:02}:00", "months": months}
            shifts[f"{crew}-{season}"] = hours
    return shifts


def _mean_km(base: pd.Series, points: pd.DataFrame) -> float:
    start = (np.full(len(points), base[axis]) for axis in ("lon", "lat"))
    return pyproj.Geod(ellps="WGS84").inv(*start, points.lon, points.lat)[2].mean() / 1000


def _exponential(minutes: float) -> dict[str, str]:
    return {"dist": "exponential", "mean": f"{minutes:.2f} min"}


def _vehicle(name: str, kind: str, km: float, held_from_call: bool) -> dict[str, Any]:
    mean = stages().loc[kind, "mean"]
    keys = {
        "network": "air" if kind == "helicopter" else "road",
        "speed": f"{60 * km / mean.time_to_scene:.1f} km/h",
        "turnout": _exponential(mean.time_mobile + held_from_call * mean.time_allocation),
    }
    if kind == "helicopter":
        keys["unavailable"] = {"share": _grounded(name), "duration": _exponential(180)}
    if name == "H71":  # crew 70 takes whichever aircraft is not being serviced
        dates = table("servicing").sort_values("service_start_date").to_numpy()[:, 1:]
        keys["servicing"] = [{"start": start, "end": end} for start, end in dates]
    return keys


def _grounded(name: str) -> float:
    """The share of a helicopter's rota hours that is lost to weather, crew and faults."""
    aircraft = table("vehicles").set_index("callsign").registration[name]
    rota, rows = table("rota").query("callsign == @name"), table("unavailability")
    rows = rows[rows.registration == aircraft]
    start, end = rota.summer_start.iloc[0], rota.summer_end.iloc[-1]
    blocks = np.bincount((start + np.arange((end - start) % 24)) % 24 // 6, minlength=4)
    hours = blocks[rows.hours.str[:2].astype(int) // 6]
    return round(1 - float(np.average(rows.available, weights=hours)), 4)


def _classes(held_from_call: bool) -> dict[str, dict[str, Any]]:
    by_hour, months = table("calls_by_hour").calls, table("calls_by_month")
    dates = pd.to_datetime(months.month).dt
    by_month = (months.calls / dates.days_in_month).groupby(dates.month).mean()
    care = table("care_by_hour").groupby("care_category").calls.sum()[list(ORDERS)]
    shared = _course_of_a_job(held_from_call) | {
        "target": "45 min",  # the schema needs one, and no figure here depends on it
        "by_hour": by_hour.tolist(),
        "by_weekday": table("calls_by_weekday").calls.tolist(),
        "by_month": by_month.round(3).tolist(),
    }
    classes = {}
    for name, order in ORDERS.items():
        days = {v: len(order) - 1 - rank for rank, equals in enumerate(order) for v in equals}
        classes[name.lower().replace(" - ", "-").replace(" ", "-")] = shared | {
            "rate": f"{by_hour.sum() / DAYS * care[name] / care.sum():.4f} /d",
            "vehicles": list(days),
            "prefer": {vehicle: f"{lead} d" for vehicle, lead in days.items() if lead},
        }
    return classes


def _course_of_a_job(held_from_call: bool) -> dict[str, Any]:
    """Stand-downs, and a time after arrival that gives a job its observed mean length."""
    own, results = stages(), table("results")
    count = own.jobs.groupby("stage").sum()
    mean = (own.jobs * own["mean"]).groupby("stage").sum() / count
    stood_down = results.jobs[results.result == "Stand Down"].sum() / results.jobs.sum()
    before = 1 - count.time_mobile / count.total_duration
    on_the_way, arrived = stood_down - before, 1 - stood_down
    turnout = (1 - before / 2) * (mean.time_allocation + mean.time_mobile)
    trip = (arrived + on_the_way / 2) * mean.time_to_scene
    after = (mean.total_duration - turnout - trip) / arrived
    return {
        "stand_down": {"before_leaving": round(before, 4), "on_the_way": round(on_the_way, 4)},
        "on_scene": {"dist": "lognormal", "mean": f"{after:.2f} min", "sd": f"{after / 2:.2f} min"},
        "dispatch_delay": "0 min" if held_from_call else _exponential(mean.time_allocation),
    }


def simulate(
    folder: Path, replications: int = 20, *, held_from_call: bool = True, without_crew: str = ""
) -> rescuesim.Result:
    """The two years, so many times over."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rescuesim.InputWarning)
        scenario = rescuesim.load_scenario(write_scenario(folder, held_from_call=held_from_call))
        plan = rescuesim.Plan([r for r in scenario.plan("current").rows if r.crew != without_crew])
        options = {"replications": replications, "engine": "compiled", "workers": 1}
        return rescuesim.simulate(scenario, {"current": plan}, **options)


def missed(result: rescuesim.Result) -> dict[str, dict[str, Any]]:
    """The simulated share of missed calls in each part of the day, with its interval."""
    calls = result.tables["incidents"]
    start = pd.Timestamp("2023-01-01", tz="Europe/London")
    hour = (start + pd.to_timedelta(calls.time_min, unit="min")).dt.hour
    shares = {}
    for part, hours in PARTS.items():
        lost = (calls.outcome == "outside")[hour.isin(hours)].groupby(calls.replication)
        shares[part] = dict(share(lost.sum().to_numpy(), lost.size().to_numpy()).interval())
    return shares


def observed() -> dict[str, float]:
    """The same shares as they were."""
    hours = table("calls_by_hour")
    return {part: hours.missed[own].sum() / hours.calls[own].sum() for part, own in PARTS.items()}


def by_erlang() -> dict[str, float]:
    """A naive reference: Erlang's loss formula for each hour, with the crews that are on duty."""
    calls, own = table("calls_by_hour").calls.to_numpy(), stages().xs("total_duration", level=1)
    load = calls / DAYS / 60 * np.average(own["mean"], weights=own.jobs)
    lost = np.zeros(24)
    for season in ("summer", "winter"):
        loss = np.ones(24)
        crews = np.zeros(24)
        for shift in (hours for name, hours in _shifts().items() if name.endswith(season)):
            start, end = (int(shift[key][:2]) for key in ("start", "end"))
            on = (np.arange(24) - start) % 24 < (end - start) % 24
            crews += on
            loss = np.where(on, load * loss / (np.maximum(crews, 1) + load * loss), loss)
        lost += calls * loss / 2
    return {part: lost[list(own)].sum() / calls[list(own)].sum() for part, own in PARTS.items()}


def _print_missed(result: rescuesim.Result, variants: dict[str, rescuesim.Result]) -> None:
    print_header("Missed (%)", "Observed", "Simulated", "Error", "Erlang's formula", *variants)
    simulated, erlang, hours = missed(result), by_erlang(), table("calls_by_hour")
    others = [missed(variant) for variant in variants.values()]
    for part, seen in observed().items():
        chance = binomtest(*hours.loc[list(PARTS[part]), ["missed", "calls"]].sum()).proportion_ci()
        error = f"{100 * (simulated[part]['mean'] - seen):+.1f}"
        ours = _percent(seen, *chance), _percent(*simulated[part].values()), error
        references = erlang[part], *(other[part]["mean"] for other in others)
        print_row([part, *ours, *(f"{100 * own:.1f}" for own in references)])


def _percent(mean: float, low: float, high: float) -> str:
    return f"{100 * mean:.1f} ({100 * low:.1f} to {100 * high:.1f})"


def _print_workload(result: rescuesim.Result) -> None:
    print_header("Callsign", "Jobs observed", "Simulated", "Busy (%) observed", "Simulated")
    seen = table("utilisation").groupby("callsign").sum(numeric_only=True)
    for name, own in result.summary["plans"]["current"]["vehicles"].items():
        jobs = seen.jobs[name], round(own["incidents"] / result.summary["replications"])
        busy = seen.busy_min[name] / seen.rota_min[name], own["utilisation"]["mean"]
        print_row([name, *jobs, *(f"{100 * part:.1f}" for part in busy)])


def main() -> None:
    """Print the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the scenario")
    out = parser.parse_args().out
    if not DATA.exists():
        raise SystemExit("skipped: this data belongs in $RESCUESIM_DATA")
    if out and out.exists():
        parser.error(f"{out} exists already; name a new folder")
    with tempfile.TemporaryDirectory() as scratch:
        result = simulate(out or Path(scratch))
        variants = {
            "Without crew 72": simulate(Path(scratch), without_crew="72"),
            "Busy from allocation": simulate(Path(scratch), held_from_call=False),
        }
        _print_missed(result, variants)
        _print_workload(result)


if __name__ == "__main__":
    main()
