"""MOJS against exact fronts and pymoo's NSGA-II: `python -m benchmarks.siting_fronts`.

Every method gets the same number of distinct evaluations and the same repair, and is judged by all
the non-dominated plans that it met. Needs the `peers` extra.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from time import process_time

import moocore
import numpy as np

from benchmarks.common import print_header, print_row
from benchmarks.siting_common import case_model
from optim import moves
from optim.methods import solve
from optim.methods.search import Search, Spent
from optim.problem import Clock, Settings, Solution
from optim.siting.air_centres.model import AirCentres
from scenarios.cases import case_files

SEEDS, BUDGETS, TARGET = range(10), (5_000, 40_000), 0.99


def hypervolume_share(model: AirCentres, exact: np.ndarray) -> Callable[[Solution], float]:
    """A front's hypervolume over the exact one's, scaled to 0-1 with the reference at 1.1."""

    def volume(costs: np.ndarray) -> float:
        return moocore.hypervolume((costs - exact.min(0)) / np.ptp(exact, axis=0), ref=[1.1] * 3)

    return lambda found: volume(model.costs(found.front_scores)) / volume(exact)


def nsga2(model: AirCentres, settings: Settings) -> Solution:
    """NSGA-II with pymoo's usual binary operators and population."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    search = Search(model, settings)

    class Siting(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            costs = search.costs(x.astype(np.int64))
            out["G"], out["F"] = costs[:, :1], costs[:, 1:]

    class Mend(Repair):
        def _do(self, _: Problem, x: np.ndarray, **__: object) -> np.ndarray:
            plans = x.astype(np.int64)
            for row in np.flatnonzero(~model.limits.feasible(plans)):
                plans[row] = moves.repair(model.limits, plans[row], search.rng)
            return search.mend(plans) > 0

    operators = {"sampling": BinaryRandomSampling(), "crossover": TwoPointCrossover()}
    algorithm = NSGA2(**operators, mutation=BitflipMutation(), repair=Mend())
    problem = Siting(n_var=model.limits.size, n_obj=3, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
    with suppress(Spent):
        minimize(problem, algorithm, ("n_gen", 10**6), seed=settings.seed)
    return search.solution()


def spread(values: list[float]) -> list[str]:
    return [f"{100 * value:.2f}" for value in (np.mean(values), min(values), max(values))]


def main() -> bool:
    area = case_model(case_files()["air-centres"].with_name("area-a.toml"), "air-centres")
    share = hypervolume_share(area, area.costs(solve(area).front_scores))
    runs = [solve(area, "mojs", Settings(seed=seed)) for seed in SEEDS]
    shares = [share(run) for run in runs]
    print_header("Area A", "Distinct plans scored", "Mean %", "Worst %", "Best %")
    print_row(
        ["MOJS as published", f"{np.mean([r.evaluations for r in runs]):.0f}", *spread(shares)]
    )
    met = min(shares) >= TARGET

    model = case_model("air-centres", "air-centres")
    began = process_time()
    exact = model.costs(solve(model).front_scores)
    print(
        f"\n40 airports: {len(exact)} plans on the exact front, in {process_time() - began:.1f} s."
    )
    began, share = process_time(), hypervolume_share(model, exact)
    check = model.costs(model.by_programs(Clock(Settings())).front_scores)
    same = check.shape == exact.shape and np.allclose(check, exact)
    print(f"Integer programs give the same front: {same}, in {process_time() - began:.0f} s.")
    met &= same
    methods: dict[str, Callable[..., Solution]] = {
        "MOJS as published": lambda **given: solve(model, "mojs", Settings(**given)),
        "MOJS with local search": lambda **given: solve(
            model, "mojs", Settings(**given, local_search=True)
        ),
        "Local search": lambda **given: solve(model, "local", Settings(**given)),
        "NSGA-II": lambda **given: nsga2(model, Settings(**given)),
    }
    print_header("Method", "Evaluations", "Mean %", "Worst %", "Best %", "CPU s a run")
    for budget in BUDGETS:
        means = {}
        for name, run in methods.items():
            began = process_time()
            shares = [share(run(seed=seed, evaluations=budget)) for seed in SEEDS]
            means[name] = np.mean(shares)
            print_row(
                [
                    name,
                    f"{budget:,}",
                    *spread(shares),
                    f"{(process_time() - began) / len(SEEDS):.1f}",
                ]
            )
        met &= means.pop("NSGA-II") <= max(means.values())
    return met


if __name__ == "__main__":
    sys.exit(not main())
