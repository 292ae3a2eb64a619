"""Speed from end to end. Each figure is a ratio of two things that are measured in this run.

    python -m benchmarks.speed [ROW...]

The rows are listed in `ROWS`. `workers` and `demo` go by the clock, and need two idle cores.
`city` is also built by the checkout in the folder `$OLDER_CHECKOUT`, if that is set.
"""

import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.commands import ROOT, Measured, empty_caches, measure
from benchmarks.common import SHARED, print_header, print_row
from benchmarks.engines import bare_queue, rates
from benchmarks.large_inputs import city_rows
from benchmarks.siting_tsplib import TSPLIB, median_rows
from benchmarks.sweeps import utrecht as utrecht_sweep
from optim.search.objectives import goal
from optim.search.scorer import SEARCH, Scorer
from rescuesim import InputWarning, Plan, Scenario, load_scenario
from run_experiments import DEMO
from scenarios.world import build_world
from sim.engines import play
from sim.model import Model

UTRECHT, METRO = SHARED / "utrecht", SHARED / "metro"
ROUNDS = 3  # of whole commands
Rows = Iterator[tuple[str, str, str]]  # the work, its ratio, and the figures behind that
Job = Callable[[int], int]
TOWN = {  # made up, for the scenario in docs/scenario.md
    "demand.csv": "id,lat,lon\nnorth,52.12,5.10\ncentre,52.09,5.12\nsouth,52.05,5.11\n",
    "sites.csv": "id,lat,lon\nA,52.11,5.11\nB,52.07,5.12\n",
    "hospitals.csv": "id,lat,lon\nH,52.09,5.16\n",
    "plan.csv": "site,vehicle,count\nA,ambulance,2\nB,ambulance,2\n",
}


def _ratio(label: str, ours: np.ndarray, theirs: np.ndarray) -> tuple[str, str, str]:
    """Two rates that were measured in turns."""
    behind = f"{median(ours):,.0f} against {median(theirs):,.0f} incidents a CPU second"
    return label, f"{median(ours / theirs):.3g} ×", behind


def _bare_rate() -> float:
    return median(rates({"bare": lambda _: bare_queue()}, 5)["bare"])


def _simulate(scenario: Path, replications: int, incidents: str) -> tuple[int, Measured]:
    options = "--engine", "compiled", "--workers", 1, "--incidents", incidents
    run = measure("simulate", scenario, "--replications", replications, *options)
    return run.summary["plans"]["current"]["incidents"], run


def command() -> Rows:
    """`simulate` on Utrecht against the bare queue: whole, and without its fixed costs."""
    for incidents, replications in (("none", 500), ("parquet", 200), ("csv", 200)):
        measured = []
        for _ in range(ROUNDS):
            before = _bare_rate()
            (few, short), (many, long) = (
                _simulate(UTRECHT, count, incidents) for count in (10, replications)
            )
            further = (many - few) / (long.cpu_seconds - short.cpu_seconds)
            measured.append((many / long.cpu_seconds, further, (before + _bare_rate()) / 2))
        whole, further, bare = np.array(measured).T
        label = f"Utrecht, `simulate --incidents {incidents}`, against the bare queue"
        yield _ratio(f"{label}: the whole command, {replications:,} replications", whole, bare)
        yield _ratio(f"{label}: each further replication", further, bare)


def sweep() -> Rows:
    """`sweep` on Utrecht against the bare queue. It scores whole plans, and writes no incidents."""
    measured = []
    for _ in range(ROUNDS):
        before, runs = _bare_rate(), []
        for cells in (2, 50):
            vary = f"vehicles.ambulance.speed_factor=0.9..1.1:{cells}"
            run = measure("sweep", UTRECHT, "--vary", vary, "--workers", 1)
            runs.append((pd.read_csv(BytesIO(run.table))["incidents"].sum(), run.cpu_seconds))
        (few, short), (many, long) = runs
        measured.append((many / long, (many - few) / (long - short), (before + _bare_rate()) / 2))
    whole, further, bare = np.array(measured).T
    label = "Utrecht, `sweep`, against the bare queue"
    yield _ratio(f"{label}: the whole command, 50 cells", whole, bare)
    yield _ratio(f"{label}: each further cell", further, bare)


def _search_jobs(scenario: Scenario, drawn: int = 16, runs: int = 16) -> tuple[Job, Job]:
    """Today's plan on draws that a search has kept: the engine alone, and with the scoring."""
    model, plan = Model(build_world(scenario)), scenario.plans["current"]
    scorer = Scorer(model, [goal(model, "on-time")], 1, "compiled", None)
    draws = [scorer.draws(SEARCH, r) for r in range(drawn)]
    calls = [len(own.jobs) for own in draws]  # the warm-up's too; each is one job in these cases

    def job(run: Callable[[int], object]) -> Job:
        def some(turn: int) -> int:
            chosen = [(turn * runs + n) % drawn for n in range(runs)]
            for replication in chosen:
                run(replication)
            return sum(calls[replication] for replication in chosen)

        return some

    return (
        job(lambda r: play(model, plan, draws[r])),
        job(lambda r: scorer.tallies([plan], SEARCH, r)),
    )


def search() -> Rows:
    """Utrecht within a search, against the bare queue."""
    alone, scored = _search_jobs(load_scenario(UTRECHT))
    found = rates({"bare": lambda _: bare_queue(), "alone": alone, "scored": scored})
    label = "Utrecht within a search, against the bare queue"
    yield _ratio(f"{label}: with scoring", found["scored"], found["bare"])
    yield _ratio(f"{label}: the engine alone", found["alone"], found["bare"])


def larger_metro(vehicles: int, **values: str) -> Scenario:
    """`metro` with so many vehicles at the same sites, and as many calls for each."""
    scenario = load_scenario(METRO)
    sites, kinds, counts = zip(*scenario.plans["current"].rows, strict=True)
    factor = vehicles / sum(counts)
    counts = np.diff(np.round(np.cumsum([0, *counts]) * factor)).astype(int).tolist()
    rate = scenario.settings.incidents["urgent"].rate * factor
    keys = {
        "incidents.urgent.rate": f"{rate} /min",
        "vehicles.ambulance.fleet": vehicles,
        "plans.current": Plan(zip(sites, kinds, counts, strict=True)).to_frame(),
    }
    return scenario.with_values(keys | {f"run.{key}": value for key, value in values.items()})


def metro() -> Rows:
    """The engine's incidents a second on `metro`, against those on Utrecht."""
    jobs = {
        "Utrecht": _search_jobs(load_scenario(UTRECHT))[0],
        "330": _search_jobs(load_scenario(METRO), 2, 1)[0],
        "3,000": _search_jobs(larger_metro(3000, duration="3 d"), 2, 1)[0],
    }
    found = rates(jobs, 5)
    for size in ("330", "3,000"):
        label = f"`metro` with {size} vehicles against Utrecht, the engine alone"
        yield _ratio(label, found[size], found["Utrecht"])


def memory() -> Rows:
    """The peak of `simulate`, with more replications and with ten times the city."""
    few, many = (_simulate(METRO, count, "csv")[1].megabytes for count in (10, 50))
    behind = f"{many:,.0f} MB against {few:,.0f} MB"
    yield "`metro`'s memory, 50 replications against 10", f"{many / few:.2f} ×", behind
    with tempfile.TemporaryDirectory() as folder:
        large = measure("simulate", larger_metro(3300).save(folder)).megabytes
    label = "`metro`'s memory at ten times its demand and fleet, on all cores"
    yield label, f"{large / few:.2f} ×", f"{large:,.0f} MB"


def workers() -> Rows:
    """A sweep of 1,000 cells on two workers, and two unrelated sweeps, against one on one."""
    ours, unrelated = [], []
    for _ in range(ROUNDS):
        one, two = utrecht_sweep(40, 25, 1), utrecht_sweep(40, 25, 2)
        with ThreadPoolExecutor(2) as threads:
            pair = list(threads.map(lambda _: utrecht_sweep(40, 25, 1), range(2)))
        assert one.table == two.table
        ours.append(one.seconds / two.seconds)
        unrelated.append(sum(one.seconds / run.seconds for run in pair))
    for label, ratios in (
        ("Two workers against one, in a sweep", ours),
        ("Two unrelated sweeps at once against one", unrelated),
        ("Two workers against those two sweeps", np.divide(ours, unrelated)),
    ):
        yield label, f"{median(ratios):.2f} ×", f"from {min(ratios):.2f} to {max(ratios):.2f}"


def _first_run(label: str, *words: object) -> tuple[str, str, str]:
    with tempfile.TemporaryDirectory() as folder:
        first, second = (measure(*words, **empty_caches(folder)) for _ in range(2))
    label += ", first run against second"
    each = (f"{run.seconds:.1f} s in {run.megabytes:,.0f} MB" for run in (first, second))
    return label, f"{first.seconds / second.seconds:.2f} ×", " against ".join(each)


def demo() -> Rows:
    """With empty caches, then again."""
    yield _first_run("The demo", *DEMO)


def town() -> Rows:
    """The same for a study so small that the engine `auto` compiles nothing."""
    page = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    files = TOWN | {"scenario.toml": re.findall(r"```toml\n(.*?)```", page, re.S)[0]}
    with tempfile.TemporaryDirectory() as folder:
        for file, text in files.items():
            Path(folder, file).write_text(text, "utf-8")
        yield _first_run("`simulate` on a small town", "simulate", folder)


def city() -> Rows:
    """The generated city's travel table: the time to build it, and its errors."""
    older = os.environ.get("OLDER_CHECKOUT")
    return city_rows(Path(older) if older else None)


def p_median() -> Rows:
    """Exact p-median on TSPLIB's rl1304, against the published times."""
    return median_rows()


# Each row, with the data that it needs.
ROWS: dict[Callable[[], Rows], tuple[Path, ...]] = {
    command: (UTRECHT,),
    sweep: (UTRECHT,),
    search: (UTRECHT,),
    metro: (UTRECHT, METRO),
    memory: (METRO,),
    workers: (UTRECHT,),
    demo: (),
    town: (),
    city: (),
    p_median: (TSPLIB,),
}


def main(names: list[str]) -> None:
    """Print the rows that are named, or all."""
    rows = {row.__name__: row for row in ROWS}
    if unknown := [name for name in names if name not in rows]:
        sys.exit(f"there is no row {unknown[0]}; choose from {', '.join(rows)}")
    warnings.simplefilter("ignore", InputWarning)
    _search_jobs(load_scenario("sea-standby"), 1, 1)[0](0)  # compiles, so that no row pays for it
    print_header("Work", "Ratio", "Measured")
    for name in names or rows:
        if missing := [data.name for data in ROWS[rows[name]] if not data.is_dir()]:
            print_row([name, "", f"skipped: {missing[0]} belongs in $RESCUESIM_DATA"])
            continue
        for row in rows[name]():
            print_row(row)


if __name__ == "__main__":
    main(sys.argv[1:])
