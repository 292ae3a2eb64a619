"""The tables that tell how a search went, and what its plan changes."""

import json
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from optim.search.deployment import policy_keys, relocation_of
from optim.search.loop import Choice
from optim.search.racing import ranked_by_search
from optim.search.simulator import SEARCH, SELECT, Simulator
from optim.search.space import Candidate
from reports.optimize_summary import RECOMMENDED, Change, OptimizeSummary, same_plans
from scenarios.feasibility import plan_cost
from scenarios.plan import Plan
from scenarios.rosters import vehicle_hours
from scenarios.world import World

MOST_CANDIDATES = 500


def of_search(simulator: Simulator, choice: Choice) -> dict[str, pd.DataFrame]:
    """`candidates` and `convergence`; or for the smallest fleet, `fleet_sizes` in its place."""
    tables = {"candidates": _candidates(simulator, choice)}
    aim = simulator.goals[0]
    if choice.sizer:
        rows = []
        for key, (estimate, meets) in choice.sizer.tested.items():
            low, high = sorted(aim.as_figure(float(cost)) for cost in estimate.limits())
            figures = {
                "score": aim.as_figure(float(estimate.mean)),
                "score_low": low,
                "score_high": high,
            }
            verdicts = {"meets_target": meets, "breaks_safeguard": simulator.violation(key) > 0}
            rows.append(_described(simulator, key) | figures | verdicts)
        size = "vehicle_hours" if simulator.model.world.settings.shifts else "vehicles"
        return tables | ({"fleet_sizes": pd.DataFrame(rows).sort_values(size)} if rows else {})
    leaders = [(used, key) for used, key in choice.leaders if key in simulator.scored()]
    if leaders and not choice.front:
        steps = [*leaders, (simulator.budget.used, leaders[-1][1])]
        scores = [(used, aim.as_figure(simulator.mean_cost(key)[0])) for used, key in steps]
        tables["convergence"] = pd.DataFrame(scores, columns=["evaluations", "score"])
    return tables


def _described(simulator: Simulator, candidate: Candidate) -> dict[str, Any]:
    plan, world = simulator.space.plan(candidate), simulator.model.world
    postings = (
        f"{row.count} {row.vehicle} at {row.site}" + f" on {row.shift}" * bool(row.shift)
        for row in plan.rows
    )
    row: dict[str, Any] = {"vehicles": plan.fleet().total()}
    if world.settings.shifts:
        row["vehicle_hours"] = vehicle_hours(world.scenario, plan)
    row |= {"cost": plan_cost(world, plan), "postings": "; ".join(postings)}
    if policies := relocation_of(plan):
        keys = {name: policy and policy_keys(policy) for name, policy in policies.items()}
        row["relocation"] = json.dumps(keys, ensure_ascii=False)
    return row


def _candidates(simulator: Simulator, choice: Choice) -> pd.DataFrame:
    """The best plans, with the scores by which they were sought and selected.

    Those scores are biased by the choice itself; the report's are not.
    """
    scored = {purpose: simulator.scored(purpose) for purpose in (SEARCH, SELECT)}
    ranked = ranked_by_search(simulator, choice.recommended)
    origins: dict[Candidate, str] = {}
    for known in (choice.explorer.origins, choice.explorer.whole_plans):
        origins.update(known.items())
    probes = choice.sizer.saturated if choice.sizer else ()
    selected = (own for own in scored[SELECT] if own not in probes)
    keys = [choice.recommended, *choice.front, *selected, *origins, *ranked]
    rows = []
    for key in list(dict.fromkeys(keys))[:MOST_CANDIDATES]:
        row: dict[str, Any] = {"recommended": key == choice.recommended}
        row["origin"] = origins.get(key, "search")
        for purpose, met in scored.items():
            row[f"{purpose}_replications"] = len(met.get(key, ()))
            costs = simulator.mean_cost(key, purpose) if key in met else np.nan
            for aim, cost in zip(
                simulator.goals, np.resize(costs, len(simulator.goals)), strict=True
            ):
                row[f"{purpose}_{aim.name.replace('-', '_')}"] = aim.as_figure(cost)
        if simulator.safeguards:
            row["breaks_safeguard"] = simulator.violation(key) > 0
        rows.append(row | _described(simulator, key))
    return pd.DataFrame(rows)


def front(summary: OptimizeSummary) -> pd.DataFrame:
    """The front's plans, with their objectives on the report's draws."""
    rows = []
    for name, plan in summary["plans"].items():
        if name.startswith("front-"):
            row = {
                "plan": name,
                "recommended": same_plans(summary, name, RECOMMENDED),
            }
            row["vehicles"] = sum(posting["count"] for posting in plan["rows"])
            for key in summary["figures"]:
                row |= {
                    key: plan[key]["mean"],
                    **{f"{key}_{s}": plan[key][s] for s in ("low", "high")},
                }
            rows.append(row)
    return pd.DataFrame(rows)


def changes(world: World, before: Plan, after: Plan) -> list[Change]:
    """The moves that make one plan of another, paired so that they are short."""
    position = {site: i for i, site in enumerate(world.scenario.region.sites.ids)}
    old, new = (
        Counter((r.site, r.vehicle, r.shift) for r in own.vehicles()) for own in (before, after)
    )
    leaving, joining, steps = old - new, new - old, list[tuple]()
    types = list(world.settings.vehicles)
    kinds = sorted(
        {own[1:] for own in leaving + joining}, key=lambda own: (types.index(own[0]), own)
    )
    for kind in kinds:
        gone, come = (
            [own[0] for own in side.elements() if own[1:] == kind] for side in (leaving, joining)
        )
        ends = (np.array([position[site] for site in sites], dtype=int) for sites in (gone, come))
        trips = world.costs(world.settings.vehicles[kind[0]].network, *ends)
        pairs = linear_sum_assignment(np.nan_to_num(trips, posinf=1e9))
        steps += [(*kind, gone[a], come[b]) for a, b in zip(*pairs, strict=True)]
        steps += [(*kind, site, None) for a, site in enumerate(gone) if a not in pairs[0]]
        steps += [(*kind, None, site) for b, site in enumerate(come) if b not in pairs[1]]
    found: list[Change] = []
    for (vehicle, shift, origin, to), count in Counter(steps).items():
        found.append({"vehicle": vehicle, "from": origin, "to": to, "count": count})
        if shift:
            found[-1]["shift"] = shift
    return found
