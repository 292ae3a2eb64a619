"""What the search finds, judged on calls that it has never seen.

python -m benchmarks.search papers     the default command against each paper's own plan
python -m benchmarks.search methods    every method at an equal budget
"""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import rescuesim
from benchmarks.common import SHARED, print_header, print_row
from optim.search.strategies import METHODS
from optim.siting.proposals import OWN_METHODS
from reports.text import wording
from rescuesim.studies.optimize import search_budget

JUDGE_SEED, JUDGE_CALLS, EVALUATIONS = 2024, 500_000, 1500


def judged(
    scenario: rescuesim.Scenario, plans: Mapping[str, rescuesim.Plan], calls: int = JUDGE_CALLS
) -> Mapping[str, Any]:
    """The summary of these plans on about so many fresh calls. The first is the baseline."""
    settings = scenario.settings
    each = settings.run.duration * sum(own.rate for own in settings.incidents.values())
    replications = int(np.clip(calls / each, 10, 300)) if each else 2
    options = {"seed": JUDGE_SEED, "replications": replications, "engine": "compiled"}
    return rescuesim.simulate(scenario, plans, **options).summary


def figure(summary: Mapping[str, Any], plan: str, key: str = "on_time") -> str:
    """One plan's figure."""
    return wording.estimate(key, summary["plans"][plan][key])


def gain(summary: Mapping[str, Any], plan: str, key: str = "on_time") -> str:
    """Its paired difference from the baseline."""
    return wording.estimate(key, summary["differences"][plan][key], difference=True)


def papers() -> None:
    """The paper's plan is the one that `solve` gives, and the figure is the default objective.

    Fixed assignments or shipments can hold a plan back, so its vehicles are also tried without.
    """
    print_header(
        "Case", "Proposals", "Vehicles", "Paper's plan", "Recommended", "Change",
        "Change from its vehicles alone",
    )  # fmt: skip
    for case in OWN_METHODS:
        result, scenario = rescuesim.optimize(case), rescuesim.load_scenario(case)
        paper, ours, key = rescuesim.solve(case).plan(), result.plan(), result.summary["figures"][0]
        summary, alone = judged(scenario, {"paper": paper, "ours": ours}), ""
        if paper.assignments or paper.shipments:
            bare = {"paper": rescuesim.Plan(paper.rows), "ours": ours}
            alone = gain(judged(scenario, bare), "ours", key)
        own = [one["name"] for one in result.summary["proposals"] if one["model"] == case]
        sizes = " and ".join(str(plan.fleet().total()) for plan in (paper, ours))
        figures = [figure(summary, name, key) for name in ("paper", "ours")]
        print_row([case, ", ".join(own), sizes, *figures, gain(summary, "ours", key), alone])


def methods() -> None:
    """The best proposal is chosen on the judge's own draws, which favours it."""
    cases = {"Utrecht": SHARED / "utrecht"} if (SHARED / "utrecht").is_dir() else {}
    print_header("Case", "Best proposal", "On time", *METHODS)
    for name, source in {**cases, "Coquimbo": "coquimbo"}.items():
        scenario = rescuesim.load_scenario(source)
        results = {
            method: rescuesim.optimize(
                scenario, method=method, evaluations=EVALUATIONS, replications=2
            )
            for method in METHODS
        }
        auto = results["auto"]
        proposed = {own["name"]: auto.plan(own["name"]) for own in auto.summary["proposals"]}
        scores = judged(scenario, proposed)["plans"]
        best = max(proposed, key=lambda model: scores[model]["on_time"]["mean"])
        found = {method: result.plan() for method, result in results.items()}
        summary = judged(scenario, {best: proposed[best]} | found)
        print_row([name, best, figure(summary, best), *(gain(summary, m) for m in METHODS)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    search_budget.USUAL_SECONDS = 1e5  # so that a busy machine finds the same plans
    parts = {"papers": papers, "methods": methods}
    for part in sys.argv[1:] or parts:
        parts[part]()
