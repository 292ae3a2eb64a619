"""The plans that the page switches between: their figures, their fleets and their moves."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from reports.data import ResultData
from reports.fronts import model_front
from reports.geography import MAP
from reports.sections import solve
from reports.text import wording

Counts = Counter[tuple[str, str]]  # vehicles by (type, site)


def plans_of(result: ResultData) -> list[dict[str, Any]]:
    """Every plan, the recommended one first."""
    summary, sites = result.summary, result.documents.get(MAP, {}).get("sites", [])
    names = {site["id"]: site["name"] for site in sites} | summary.get("site_names", {})
    xy = {site["id"]: site["xy"] for site in sites}
    plans, baseline, found = summary.get("plans", {}), summary.get("baseline"), []
    for name in sorted(plans, key=lambda name: name != summary.get("recommended")):
        own = _counts(plans[name])
        before = _counts(plans[baseline]) if baseline else own
        recommended = name == summary.get("recommended")
        moves = summary["changes"] if recommended else paired_moves(before, own, xy)
        found.append(
            {
                "name": name,
                "figures": list(_figures(summary, plans[name])),
                "fleet": fleet_rows(before, own, names),
                "moves": [move for move in moves if move["from"] in xy and move["to"] in xy],
            }
        )
    for row in model_front(result).to_dict("records"):
        if row["plan"] not in plans:
            found.append(_on_front(row, names))
    return found


def _counts(plan: Mapping[str, Any]) -> Counts:
    counts: Counts = Counter()
    for row in plan["rows"]:
        counts[row["vehicle"], row["site"]] += row["count"]
    return counts


def _figures(summary: Mapping[str, Any], plan: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["command"] == "solve":
        for key, value in list(summary["figures"].items())[:3]:
            yield solve.label(key), solve.figure(key, value)
    for key in wording.leading_figures(summary, plan):
        yield wording.label(key), wording.estimate(key, plan[key])


def fleet_rows(before: Counts, after: Counts, names: Mapping[str, str]) -> list[dict[str, Any]]:
    """A row for each site and type that either plan uses."""
    return [
        {"site": site, "name": names.get(site, site), "vehicle": vehicle}
        | {"count": after[vehicle, site], "change": after[vehicle, site] - before[vehicle, site]}
        for vehicle, site in sorted(
            {*before, *after}, key=lambda k: (k[0], names.get(k[1], k[1]), k[1])
        )
    ]


def paired_moves(
    before: Counts, after: Counts, xy: Mapping[str, list[float]]
) -> list[dict[str, Any]]:
    """The vehicles that leave a site, paired with those that join one so that arrows are short."""
    moves = []
    for kind in dict.fromkeys(vehicle for vehicle, _ in before):
        old, new = (
            [site for vehicle, site in own.elements() if vehicle == kind and site in xy]
            for own in (before - after, after - before)
        )
        if old and new:
            a, b = (np.array([xy[site] for site in own]) for own in (old, new))
            pairs = zip(*linear_sum_assignment(np.linalg.norm(a[:, None] - b, axis=2)), strict=True)
            moves += [{"vehicle": kind, "from": old[i], "to": new[j]} for i, j in pairs]
    return moves


def _on_front(row: Mapping[Any, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A model's front names only the open sites."""
    figures = [
        (solve.label(key), text)
        for key, value in row.items()
        if key not in ("plan", "chosen", "sites") and (text := solve.figure(key, value))
    ]
    fleet = [
        {"site": site, "name": names.get(site, site), "vehicle": None, "count": None, "change": 0}
        for site in row["sites"]
    ]
    return {"name": row["plan"], "figures": figures, "fleet": fleet, "moves": []}
