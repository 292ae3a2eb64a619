"""What the search finds, judged on calls that it has never seen.

python -m benchmarks.search utrecht    five seeds of the default command, against the clock
python -m benchmarks.search methods    every method at an equal budget, on every case
python -m benchmarks.search demo       the demo's time and memory, first and second run
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import rescuesim
from benchmarks.common import SHARED, print_header, print_row
from optim.search.budget import Budget
from optim.search.proposals import Proposer
from optim.search.space import plan_space
from optim.search.strategies import METHODS
from reports.text import wording
from rescuesim.studies.common.promises import plans_with_promises
from scenarios.world import build_world
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.replicate import replicate

JUDGE_SEED, EVALUATIONS = 2024, 1500
COMMAND = [sys.executable, str(Path(__file__).parents[1] / "run_experiments.py")]


def judged(
    scenario: rescuesim.Scenario, plan: rescuesim.Plan, replications: int
) -> dict[str, Estimate]:
    """A plan's figures on the judge's draws."""
    model = Model(build_world(scenario))
    return plan_figures(model, plan, replicate(model, {"": plan}, JUDGE_SEED, replications)[""])


def late(figures: dict[str, Estimate]) -> str:
    """The share late, with half its interval."""
    share = figures["on_time"]
    return f"{100 * (1 - share.mean):.2f} ± {100 * (share.limits()[1] - share.mean):.2f} %"


def timed(*arguments: str, folder: str, **environment: str) -> float:
    """The seconds that a command takes."""
    began = time.perf_counter()
    subprocess.run(
        [*COMMAND, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began


def utrecht() -> None:
    """Sixty replications of 90 days hold a million calls."""
    scenario = rescuesim.load_scenario(SHARED / "utrecht")
    print_header("Plan", "Seconds", "Late, on a million fresh calls")
    print_row(["current", "", late(judged(scenario, scenario.plans["current"], 60))])
    with tempfile.TemporaryDirectory() as folder:
        timed("optimize", str(scenario.path), "--evaluations", "20", folder=folder)  # compiles
        for seed in "12345":
            seconds = timed(
                "optimize", str(scenario.path), "--seed", seed, "--out", seed, folder=folder
            )
            plan = scenario.plan(Path(folder, seed, "plan.csv"))
            print_row([f"seed {seed}", f"{seconds:.0f}", late(judged(scenario, plan, 60))])


def methods() -> None:
    """The best analytic plan is chosen on the judge's own draws, which favours it."""
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    cases = {name: name for name in rescuesim.cases()}
    if (SHARED / "utrecht").is_dir():
        cases["Utrecht"] = str(SHARED / "utrecht")
    print_header("Case", "Best analytic plan", "Its score", *METHODS)
    for name, source in cases.items():
        scenario = rescuesim.load_scenario(source)
        world, key = build_world(scenario), "total_cost" if scenario.relief else "on_time"
        calls = scenario.settings.run.duration * sum(
            c.rate for c in scenario.settings.incidents.values()
        )
        replications = int(np.clip(500_000 / calls, 10, 300)) if calls else 2
        space = plan_space(world, exact=key == "on_time")
        textbook = Proposer(world, space, 1, Budget(np.inf)).textbook()
        analytic = {model: space.plan(counts) for model, (counts, _) in textbook.items()}
        solved, promises = plans_with_promises(world, None)
        analytic |= {m: solved[m] for m in promises if space.limits.fits(space.counts(solved[m]))}
        scores = {
            model: judged(scenario, plan, replications)[key] for model, plan in analytic.items()
        }
        best = (max if key == "on_time" else min)(scores, key=lambda model: scores[model].mean)
        row = [name, best, wording.estimate(key, scores[best].interval())]
        for method in METHODS:
            objective = "cost" if scenario.relief else None
            result = rescuesim.optimize(
                scenario,
                method=method,
                objective=objective,
                evaluations=EVALUATIONS,
                replications=2,
            )
            gain = judged(scenario, result.plan(), replications)[key] - scores[best]
            half = float(gain.limits()[1] - gain.mean)
            row.append(
                f"{100 * gain.mean:+.2f} ± {100 * half:.2f}" if calls else f"{gain.mean:+,.0f}"
            )
        print_row(row)


def demo() -> None:
    """With empty caches, then again."""
    print_header("Run", "Seconds", "Peak memory so far, MB")
    with tempfile.TemporaryDirectory() as folder:
        caches = {"RESCUESIM_CACHE": f"{folder}/tables", "NUMBA_CACHE_DIR": f"{folder}/engines"}
        for run in ("first", "second"):
            seconds = timed(folder=folder, **caches)
            print_row(
                [
                    run,
                    f"{seconds:.0f}",
                    resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024,
                ]
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("demo", "utrecht", "methods"):
        {"utrecht": utrecht, "methods": methods, "demo": demo}[part]()
