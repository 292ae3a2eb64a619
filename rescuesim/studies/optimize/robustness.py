"""How a robust plan does under its stresses, and what it gives up in normal times."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optim.search.objectives import Goal, left_out_goal, plain_goal
from optim.search.robustness import Robustness
from optim.search.simulator import Simulator, over_situations
from reports.optimize_summary import NORMAL_BEST, RECOMMENDED, Robust, UnderStress
from rescuesim.studies.common.scoring import estimate_row
from scenarios.plan import Plan
from sim.metrics.estimates import Estimate
from sim.model import Model


class _Stressed(NamedTuple):
    """One plan in each situation."""

    charged: np.ndarray  # the search's costs, as [situation, replication]
    figure: list[Estimate]
    left_out: list[Estimate]


def under_stress(
    simulator: Simulator, robustness: Robustness, model: Model, plans: Mapping[str, Plan]
) -> tuple[Robust, pd.DataFrame]:
    """The first goal over all situations, and a table of it in each, on the report's draws."""
    aim = simulator.goals[0]
    goals = [aim, plain_goal(model, aim), left_out_goal(model, aim)]
    stressed = _play(simulator, robustness, model, goals, list(dict.fromkeys(plans.values())))
    rows, overall, normal, found = [], {}, {}, {}
    for name, plan in plans.items():
        charged, figure, left_out = stressed[plan]
        overall[name], normal[name] = over_situations(robustness, figure, charged), figure[0]
        found[name] = UnderStress(
            score=overall[name].interval(),
            left_out=over_situations(robustness, left_out, charged).interval(),
            normal=normal[name].interval(),
            worst=robustness.situations[robustness.worst(charged)].name,
        )
        used = {None, *(row.site for row in plan.rows)}
        for s, situation in enumerate(robustness.situations):
            if situation.site in used or not np.array_equal(charged[s], charged[0]):
                head = {"plan": name, "stress": situation.name, "weight": situation.weight}
                figures = {"score": figure[s], "left_out": left_out[s]}
                rows.append(head | estimate_row(figures))
    ours = overall.pop(RECOMMENDED)
    summary = Robust(
        aim=robustness.aim,
        left_out=goals[2].figure,
        plans=found,
        gain={name: (ours - theirs).interval() for name, theirs in overall.items()},
        normal_times=(normal[RECOMMENDED] - normal[NORMAL_BEST]).interval(),
    )
    return summary, pd.DataFrame(rows)


def _play(
    like: Simulator, robustness: Robustness, model: Model, goals: list[Goal], plans: list[Plan]
) -> dict[Plan, _Stressed]:
    """The goals are the search's own, its plain figure, and the share that this leaves out."""
    simulator = Simulator(
        model,
        like.space,
        goals,
        like.seed,
        like.workers,
        like.engine,
        robustness=robustness,
        cluster=like.cluster,
    )
    replications = range(model.world.settings.run.replications)
    tallies = simulator.tallies([(plan, "report", r) for r in replications for plan in plans])
    stressed = {}
    for p, plan in enumerate(plans):
        charged, plain, left_out = zip(*tallies[p :: len(plans)], strict=True)
        costs = simulator.scorer.situation_costs(0, charged)
        stressed[plan] = _Stressed(costs, _figures(goals[1], plain), _figures(goals[2], left_out))
    return stressed


def _figures(goal: Goal, tallies: Sequence[np.ndarray]) -> list[Estimate]:
    """A goal's figure in each situation, from tallies as [replication, situation]."""
    costs = map(goal.estimate, np.array(tallies).swapaxes(0, 1))
    return [
        own.complement() if goal.share else replace(own, bounds=goal.metric.bounds) for own in costs
    ]
