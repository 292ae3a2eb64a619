"""How a robust plan does under its stresses, and what it gives up in normal times."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from optim.search.objectives import Goal
from optim.search.plain_goals import left_out_goal, plain_goal
from optim.search.simulator import Simulator
from reports.optimize_summary import NORMAL_BEST, RECOMMENDED, Robust, UnderStress
from rescuesim.studies.common.scoring import estimate_row
from scenarios.plan import Plan
from sim.metrics.estimates import POSITIVE, SHARE, Estimate


def robustness(simulator: Simulator, plans: Mapping[str, Plan]) -> tuple[Robust, pd.DataFrame]:
    """The first goal over all situations, and a table of it in each, on the report's draws."""
    model, hedge, aim = simulator.model, simulator.scorer.hedge, simulator.goals[0]
    assert hedge is not None
    goals = [aim, plain_goal(model, aim), left_out_goal(model, aim)]
    costs = _situation_costs(simulator, goals, plans, model.world.settings.run.replications)

    def figure(plain: np.ndarray) -> Estimate:
        return Estimate(1 - plain, SHARE) if aim.share else Estimate(plain, POSITIVE)

    rows, overall, normal, found = [], {}, {}, {}
    for name, plan in plans.items():
        charged, plain, left_out = costs[name]
        overall[name], normal[name] = figure(hedge.combine(plain, charged)), figure(plain[0])
        found[name] = UnderStress(
            score=overall[name].interval(),
            left_out=Estimate(hedge.combine(left_out, charged), SHARE).interval(),
            normal=normal[name].interval(),
            worst=hedge.situations[hedge.worst(charged)].name,
        )
        used = {None, *(row.site for row in plan.rows)}
        for s, situation in enumerate(hedge.situations):
            if situation.site in used or not np.array_equal(charged[s], charged[0]):
                head = {"plan": name, "stress": situation.name, "weight": situation.weight}
                figures = {"score": figure(plain[s]), "left_out": Estimate(left_out[s], SHARE)}
                rows.append(head | estimate_row(figures))
    ours = overall.pop(RECOMMENDED)
    summary = Robust(
        aim=hedge.aim,
        left_out=goals[2].figure,
        plans=found,
        gain={name: (ours - theirs).interval() for name, theirs in overall.items()},
        normal_times=(normal[RECOMMENDED] - normal[NORMAL_BEST]).interval(),
    )
    return summary, pd.DataFrame(rows)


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
