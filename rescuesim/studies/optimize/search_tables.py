"""The tables that tell how a search went, and what its plan changes."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from optim.search.loop import Choice
from optim.search.racing import ranked_by_search
from optim.search.simulator import SEARCH, SELECT, Key, Simulator
from reports.optimize_summary import Change
from scenarios.plan import Plan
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
            rows.append(_described(simulator, key) | figures | {"meets_target": meets})
        return tables | (
            {"fleet_sizes": pd.DataFrame(rows).sort_values("vehicles")} if rows else {}
        )
    leaders = [(used, key) for used, key in choice.explorer.leaders if key in simulator.scored()]
    if leaders and not choice.front:
        steps = [*leaders, (simulator.budget.used, leaders[-1][1])]
        scores = [(used, aim.as_figure(simulator.mean_cost(key)[0])) for used, key in steps]
        tables["convergence"] = pd.DataFrame(scores, columns=["evaluations", "score"])
    return tables


def _described(simulator: Simulator, key: Key) -> dict[str, Any]:
    rows = simulator.space.plan(np.array(key)).rows
    return {
        "vehicles": sum(key),
        "cost": float(simulator.space.limits.cost(np.array(key))),
        "postings": "; ".join(f"{count} {vehicle} at {site}" for site, vehicle, count in rows),
    }


def _candidates(simulator: Simulator, choice: Choice) -> pd.DataFrame:
    """The best plans, with the scores by which they were sought and selected.

    Those scores are biased by the choice itself; the report's are not.
    """
    scored = {purpose: simulator.scored(purpose) for purpose in (SEARCH, SELECT)}
    ranked = ranked_by_search(simulator, choice.recommended)
    keys = [choice.recommended, *choice.front, *scored[SELECT], *choice.explorer.origins, *ranked]
    rows = []
    for key in list(dict.fromkeys(keys))[:MOST_CANDIDATES]:
        row: dict[str, Any] = {"recommended": key == choice.recommended}
        row["origin"] = choice.explorer.origins.get(key, "search")
        for purpose, known in scored.items():
            row[f"{purpose}_replications"] = len(known.get(key, ()))
            costs = simulator.mean_cost(key, purpose) if key in known else np.nan
            for aim, cost in zip(
                simulator.goals, np.resize(costs, len(simulator.goals)), strict=True
            ):
                row[f"{purpose}_{aim.name.replace('-', '_')}"] = aim.as_figure(cost)
        rows.append(row | _described(simulator, key))
    return pd.DataFrame(rows)


def front(summary: Mapping[str, Any]) -> pd.DataFrame:
    """The front's plans, with their objectives on the report's draws."""
    rows = []
    for name, plan in summary["plans"].items():
        if name.startswith("front-"):
            row = {
                "plan": name,
                "recommended": plan["rows"] == summary["plans"]["recommended"]["rows"],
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
    leaving, joining, steps = before.counts() - after.counts(), after.counts() - before.counts(), []
    for vehicle, kind in world.settings.vehicles.items():
        old, new = ([s for s, v in own.elements() if v == vehicle] for own in (leaving, joining))
        ends = (np.array([position[site] for site in sites], dtype=int) for sites in (old, new))
        pairs = linear_sum_assignment(np.nan_to_num(world.costs(kind.network, *ends), posinf=1e9))
        steps += [(vehicle, old[a], new[b]) for a, b in zip(*pairs, strict=True)]
        steps += [(vehicle, site, None) for a, site in enumerate(old) if a not in pairs[0]]
        steps += [(vehicle, None, site) for b, site in enumerate(new) if b not in pairs[1]]
    return [
        {"vehicle": vehicle, "from": old, "to": new, "count": count}
        for (vehicle, old, new), count in Counter(steps).items()
    ]
