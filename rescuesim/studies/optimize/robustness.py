"""How a robust plan does under its stresses, and what it gives up in normal times."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optim.search.objectives import Goal
from optim.search.plain_goals import left_out_goal, plain_goal
from optim.search.simulator import Simulator
from rescuesim.studies.common.scoring import Tables, estimate_row
from scenarios.plan import Plan
from sim.metrics.estimates import POSITIVE, SHARE, Estimate

NORMAL_BEST = "normal-best"  # the plan that the same search finds with no stress in mind


def add_robustness(
    summary: dict[str, Any], simulator: Simulator, plans: Mapping[str, Plan]
) -> Tables:
    """Add `robust`: the first goal in each situation and over all, on the report's draws."""
    model, hedge, aim = simulator.model, simulator.scorer.hedge, simulator.goals[0]
    assert hedge is not None
    goals = [aim, plain_goal(model, aim), left_out_goal(model, aim)]
    costs = _situation_costs(simulator, goals, plans, summary["replications"])

    def figure(plain: np.ndarray) -> Estimate:
        return Estimate(1 - plain, SHARE) if aim.share else Estimate(plain, POSITIVE)

    rows, overall, normal, found = [], {}, {}, {}
    for name, plan in plans.items():
        charged, plain, left_out = costs[name]
        overall[name], normal[name] = figure(hedge.combine(plain, charged)), figure(plain[0])
        found[name] = {
            "score": overall[name].interval(),
            "left_out": Estimate(hedge.combine(left_out, charged), SHARE).interval(),
            "normal": normal[name].interval(),
            "worst": hedge.situations[hedge.worst(charged)].name,
        }
        used = {None, *(row.site for row in plan.rows)}
        for s, situation in enumerate(hedge.situations):
            if situation.site in used or not np.array_equal(charged[s], charged[0]):
                head = {"plan": name, "stress": situation.name, "weight": situation.weight}
                figures = {"score": figure(plain[s]), "left_out": Estimate(left_out[s], SHARE)}
                rows.append(head | estimate_row(figures))
    summary["robust"] = {
        "aim": hedge.aim,
        "left_out": goals[2].figure,
        "plans": found,
        # Both are the recommended plan's figure less the other plan's.
        "gain": {
            n: (overall["recommended"] - overall[n]).interval() for n in plans if n != "recommended"
        },
        "normal_times": (normal["recommended"] - normal[NORMAL_BEST]).interval(),
    }
    return {"robustness": pd.DataFrame(rows)}


def _situation_costs(
    like: Simulator, goals: list[Goal], plans: Mapping[str, Plan], replications: int
) -> dict[str, list[np.ndarray]]:
    """For each plan and goal, the costs as [situation, replication]."""
    judge = Simulator(
        like.model,
        like.space,
        goals,
        like.seed,
        like.workers,
        like.engine,
        hedge=like.scorer.hedge,
        cluster=like.cluster,
    )
    tallies = judge.tallies([(p, "report", r) for r in range(replications) for p in plans.values()])
    return {
        name: [
            judge.scorer.situation_costs(g, [tally[g] for tally in tallies[p :: len(plans)]])
            for g in range(len(goals))
        ]
        for p, name in enumerate(plans)
    }
