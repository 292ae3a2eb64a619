"""What each decision of `optimize` gains, for several search seeds, judged on fresh calls.

python -m benchmarks.decisions                              every case, five seeds, 120 s each
python -m benchmarks.decisions metro utrecht --seeds 1 2    some of them
python -m benchmarks.decisions metro --evaluations 200      counted in runs, whatever the load
python -m benchmarks.decisions new-site                     against trying every zone of Utrecht
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rescuesim
from benchmarks.common import SHARED, print_header, print_row
from scenarios.new_sites import NewSite, with_sites
from scenarios.rosters import vehicle_hours
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.model import Model
from sim.records import LazyRecords
from sim.replicate import play

JUDGE_SEED, JUDGE_CALLS, FEWEST_REPLICATIONS = 2024, 1_000_000, 20
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "utrecht": ("utrecht", {}),
    "utrecht-relocation": ("utrecht", {"decide": "relocation"}),
    "daily": ("utrecht/daily.toml", {}),
    "daily-shifts": ("utrecht/daily.toml", {"decide": "shifts"}),
    "daily-relocation": ("utrecht/daily.toml", {"decide": "relocation"}),
    "daily-both": ("utrecht/daily.toml", {"decide": ["shifts", "relocation"]}),
    "metro": ("metro", {}),
}


def late_shares(
    scenario: rescuesim.Scenario, plans: Sequence[rescuesim.Plan], runs: range | None = None
) -> list[Estimate]:
    """Each plan's share late, on the judge's calls."""
    model = Model(build_world(scenario))
    runs = runs or range(max(int(JUDGE_CALLS // model.jobs), FEWEST_REPLICATIONS))
    shares = []
    for replication in runs:
        draws = model.draw(JUDGE_SEED, replication)
        shares.append([LazyRecords(play(model, own, draws), draws).late.mean() for own in plans])
    return [Estimate(own) for own in np.array(shares).T]


def points(estimate: Estimate) -> str:
    """A share in per cent or points, with half of its 95 % interval."""
    return f"{100 * estimate.mean:.2f} ± {100 * (estimate.limits()[1] - estimate.mean):.2f}"


def searched(
    scenario: rescuesim.Scenario, **options: Any
) -> tuple[rescuesim.Result, Estimate, list[str]]:
    """The result, the share late under the scenario that it writes, and what it took."""
    with tempfile.TemporaryDirectory() as folder:
        clock, processor = time.perf_counter(), time.process_time()
        result = rescuesim.optimize(scenario, out=folder, **options)
        spent = [f"{time.perf_counter() - clock:.0f}", f"{time.process_time() - processor:.0f}"]
        if (Path(folder) / "scenario.toml").exists():
            scenario = rescuesim.load_scenario(folder)
        [late] = late_shares(scenario, [result.plan()])
    hours = f"{vehicle_hours(scenario, result.plan()):,.0f}"
    return result, late, [hours, f"{result.summary['search']['evaluations']:,}", *spent]


def case(name: str, seeds: Sequence[int], limits: dict[str, Any]) -> None:
    """One row for today's plan, and one for each seed."""
    path, options = CASES[name]
    scenario = rescuesim.load_scenario(SHARED / path)
    [today] = late_shares(scenario, [scenario.plans["current"]])
    print_header(name, "Late, %", "Gain", "Vehicle-hours", "Runs", "Seconds", "Processor seconds")
    print_row(["Today", points(today), *[""] * 5])
    for seed in seeds:
        _, late, spent = searched(scenario, seed=seed, **options, **limits)
        print_row([f"Seed {seed}", points(late), points(today - late), *spent])


def new_site(seeds: Sequence[int], limits: dict[str, Any]) -> None:
    """One more ambulance in each zone in turn. The best ten then meet the judge's calls."""
    scenario = rescuesim.load_scenario(SHARED / "utrecht")
    zones, today = scenario.region.demand[0], scenario.plans["current"]
    sites = [NewSite(f"in-{z}", z, xy, label=z) for z, xy in zip(zones.ids, zones.xy, strict=True)]
    everywhere = with_sites(scenario, sites)
    plans = [today.with_rows([*today.rows, (site.id, "ambulance", 1)]) for site in sites]
    before, *screened = late_shares(everywhere, [today, *plans], range(1000, 1008))
    gains = {
        zone: float((before - own).mean) for zone, own in zip(zones.ids, screened, strict=True)
    }
    ten = np.argsort([-gain for gain in gains.values()])[:10]
    now, *judged = late_shares(everywhere, [today, *(plans[z] for z in ten)])
    best, zone = min(zip(judged, zones.ids[ten], strict=True), key=lambda own: own[0].mean)
    print_header(
        "new-site",
        "Zone",
        "Gain",
        "Behind the best",
        "Map's error",
        "Runs",
        "Seconds",
        "Processor seconds",
    )
    print_row([f"Best of {len(plans)}", zone, points(now - best), *[""] * 5])
    for seed in seeds:
        result, late, spent = searched(scenario, seed=seed, decide="new-sites", add=1, **limits)
        mapped = result.tables["site_gains"]
        named = mapped["name"].str.extract(r"(\d{4})\)?$")[0].map(gains)
        off, alike = (mapped["gain"] - named).abs().mean(), mapped["gain"].corr(named)
        error = f"{100 * off:.2f}, r = {alike:.2f}"
        [change] = result.summary["changes"]
        where = result.summary["site_names"][change["to"]]
        print_row(
            [f"Seed {seed}", where, points(now - late), points(late - best), error, *spent[1:]]
        )


def main() -> None:
    """Run the cases that are named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join([*CASES, "new-site"]))
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 6))
    parser.add_argument("--time-limit", default="120s")
    parser.add_argument("--evaluations", type=int, help="in place of the time limit")
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    limits = (
        {"evaluations": given.evaluations}
        if given.evaluations
        else {"time_limit": given.time_limit}
    )
    limits["workers"] = given.workers
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    for name in given.cases or [*CASES, "new-site"]:
        if name == "new-site":
            new_site(given.seeds, limits)
        else:
            case(name, given.seeds, limits)


if __name__ == "__main__":
    main()
