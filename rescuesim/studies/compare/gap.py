"""Where the gap between formulas and simulation comes from, and whether it changes the ranking."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import pandas as pd

from optim.estimates import breakdown
from reports.siting_summaries import (
    CompareSummary,
    FormulaRanking,
    Ranking,
)
from reports.text.verdicts import verdict
from rescuesim.studies.common.scoring import estimate_columns, intervals
from rescuesim.studies.compare.estimates import FORMULAS

Steps = Mapping[str, Mapping[str, breakdown.Figures]]  # by plan and step


def add_breakdown(summary: CompareSummary, steps: Steps) -> pd.DataFrame:
    """Each step's figures and its change from the step before. Also added to the summary."""
    rows = []
    for name, own in steps.items():
        first, *_, last = own.values()
        changes = {
            effect: {key: after[key] - before[key] for key in after}
            for (_, before), (effect, after) in pairwise(own.items())
        }
        summary["plans"][name]["breakdown"] = {
            e: intervals(change) for e, change in changes.items()
        }
        summary["plans"][name]["gap"] = intervals({key: last[key] - first[key] for key in last})
        for effect, figures in own.items():
            change = {f"{key}_change": value for key, value in changes.get(effect, {}).items()}
            rows.append(
                pd.DataFrame({"plan": name, "step": effect} | estimate_columns(figures | change))
            )
    return pd.concat(rows, ignore_index=True)


def ranking(summary: CompareSummary, steps: Steps) -> Ranking:
    """How each formula orders the pairs of plans that the simulation tells apart."""
    simulated = {name: list(own.values())[-1]["on_time"] for name, own in steps.items()}
    pairs = []
    for a, b in combinations(simulated, 2):
        found = verdict("on_time", (simulated[a] - simulated[b]).interval())
        pairs += {"better": [(a, b)], "worse": [(b, a)]}.get(found, [])
    by_formula = {}
    for formula in FORMULAS:
        entries = {name: plan["estimates"][formula] for name, plan in summary["plans"].items()}
        if all(entry["applies"] for entry in entries.values()):
            by_formula[formula] = _ranked({n: e["on_time"] for n, e in entries.items()}, pairs)
    order = sorted(simulated, key=lambda name: -float(simulated[name].mean))
    return Ranking(pairs=len(pairs), formulas=by_formula, order=order)


def _ranked(share: Mapping[str, float], pairs: Sequence[tuple[str, str]]) -> FormulaRanking:
    leads = [round(share[better] - share[worse], 9) for better, worse in pairs]
    return FormulaRanking(
        order=sorted(share, key=lambda name: -share[name]),
        alike=sum(lead > 0 for lead in leads),
        tied=leads.count(0),
        reversed=[list(pair) for pair, lead in zip(pairs, leads, strict=True) if lead < 0],
    )
