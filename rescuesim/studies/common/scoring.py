"""Turns plans' records into the summary and the tables that all simulating studies share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.common.inputs import warn
from scenarios.feasibility import plan_cost
from scenarios.plan import Plan
from scenarios.world import World
from sim.compiled import state
from sim.coverage import EXACT
from sim.metrics.estimates import SHARE, Estimate, ratio
from sim.metrics.figures import plan_figures, stage_figures
from sim.metrics.scores import (
    Scores,
    mode_shares,
    overloaded_classes,
    score,
    worst_zone,
    zone_totals,
)
from sim.model import Model
from sim.records import Records

Runs = Mapping[str, Sequence[Records]]
Tables = dict[str, pd.DataFrame]
_CURVE_POINTS = 120


def add_scores(
    summary: dict[str, Any], model: Model, plans: Mapping[str, Plan], runs: Runs, engine: str
) -> Tables:
    """Add each plan's figures, and its differences from the first. Returns the score tables."""
    world, baseline = model.world, next(iter(plans))
    figures = {name: plan_figures(model, plans[name], runs[name]) for name in plans}
    grouped = {
        name: {by: score(model, runs[name], by) for by in ("class", "vehicle", "site", "zone")}
        for name in plans
    }
    sites, used = world.scenario.region.sites, {row.site for p in plans.values() for row in p.rows}
    summary |= {
        "engine": engine,
        "replications": len(runs[baseline]),
        "duration_min": model.calendar.horizon,
        "targets_min": {name: c.target for name, c in world.settings.incidents.items()},
        "site_names": {
            i: name for i, name in zip(sites.ids, sites.names, strict=True) if i in used
        },
        "plans": {
            name: _plan_summary(model, plan, runs[name], figures[name], grouped[name])
            for name, plan in plans.items()
        },
        "baseline": baseline,
        "differences": {
            name: {key: (own[key] - figures[baseline][key]).interval() for key in own}
            for name, own in figures.items()
            if name != baseline
        },
    }
    outside = world.settings.dispatch.outside_help
    warn(summary, _cautions(summary, counts_outside=bool(outside and outside.response)))
    tables = {"plans": pd.concat([p.to_frame().assign(plan=name) for name, p in plans.items()])}
    tables["plans"] = tables["plans"].set_index("plan").reset_index()
    if world.settings.incidents:
        tables |= _score_tables(summary, figures, grouped)
        tables["response_curves"] = _response_curves(world, runs)
    return tables


def plan_rows(plan: Plan) -> dict[str, Any]:
    """A plan as a summary holds it."""
    return plan.to_summary()


def intervals(figures: Mapping[str, Estimate]) -> dict[str, Any]:
    """Figures as a summary holds them."""
    return {key: estimate.interval() for key, estimate in figures.items()}


def _plan_summary(
    model: Model,
    plan: Plan,
    runs: Sequence[Records],
    figures: Mapping[str, Estimate],
    grouped: Mapping[str, Scores],
) -> dict[str, Any]:
    def part(scores: Scores, keep: np.ndarray) -> dict[str, Any]:
        return {
            scores.groups[g]: {"incidents": int(scores.incidents[g])}
            | intervals({key: estimate[g] for key, estimate in scores.figures.items()})
            for g in np.flatnonzero(keep).tolist()
        }

    outcomes = np.bincount(np.concatenate([run.outcome for run in runs]))
    entry = {
        "incidents": int(outcomes.sum()),
        **intervals(figures),
        "cost": plan_cost(model.world, plan),
        "overloaded": overloaded_classes(model, runs),
        "outcomes": {state.OUTCOMES[o]: int(outcomes[o]) for o in np.flatnonzero(outcomes)},
        "modes": intervals(mode_shares(runs)),
        "classes": part(grouped["class"], np.ones(len(grouped["class"].groups))),
        "vehicles": part(
            grouped["vehicle"], np.isin(grouped["vehicle"].groups, list(plan.fleet()))
        ),
    }
    if outcomes.sum():
        entry["worst_zone"] = model.world.places.zones[worst_zone(*zone_totals(model, runs))[0]]
    if relief := model.world.scenario.relief:
        stages = enumerate(relief.stages)
        entry["stages"] = {name: intervals(stage_figures(model, runs, s)) for s, name in stages}
    return entry | plan_rows(plan)


def _cautions(summary: Mapping[str, Any], counts_outside: bool) -> Iterator[str]:
    for name, plan in summary["plans"].items():
        if plan["overloaded"]:
            yield (
                f"plan '{name}' is overloaded: the queue of {', '.join(plan['overloaded'])} calls "
                "keeps growing, so its averages do not settle and depend on the run's length"
            )
        if unserved := plan["outcomes"].get("unserved"):
            yield (
                f"plan '{name}' cannot serve {unserved:,} of {plan['incidents']:,} incidents; they "
                "count as late, and are left out of the mean response"
            )
        if left := plan["outcomes"].get("no_hospital"):
            yield (
                f"plan '{name}' reaches {left:,} of {plan['incidents']:,} incidents from which it "
                "cannot take the patient to hospital"
            )
        if (outside := plan["outcomes"].get("outside")) and not counts_outside:
            yield (
                f"plan '{name}' hands off {outside:,} of {plan['incidents']:,} incidents; they "
                "count as late, and are left out of the mean response"
            )


def estimate_columns(figures: Mapping[str, Estimate]) -> dict[str, np.ndarray]:
    """`KEY`, `KEY_low` and `KEY_high` for each figure."""
    columns: dict[str, np.ndarray] = {}
    for key, estimate in figures.items():
        low, high = estimate.limits()
        columns |= {key: estimate.mean, f"{key}_low": low, f"{key}_high": high}
    return {key: np.atleast_1d(values) for key, values in columns.items()}


def estimate_row(figures: Mapping[str, Estimate]) -> dict[str, float]:
    """The same for single figures."""
    return {key: float(values[0]) for key, values in estimate_columns(figures).items()}


def _score_tables(
    summary: Mapping[str, Any],
    figures: Mapping[str, Mapping[str, Estimate]],
    grouped: Mapping[str, Mapping[str, Scores]],
) -> Tables:
    parts, zones = [], []
    for name, groupings in grouped.items():
        head = {"plan": name, "by": "all", "group": "all"}
        total = {"incidents": summary["plans"][name]["incidents"]}
        parts.append(pd.DataFrame(head | total | estimate_columns(figures[name])))
        for by, scores in groupings.items():
            own = dict(scores.figures)
            if by == "zone":
                baseline = grouped[summary["baseline"]][by].figures
                own |= {
                    f"{k}_change": own[k] - baseline[k] for k in ("on_time", "mean_response_min")
                }
            head = {"plan": name} | ({} if by == "zone" else {"by": by})
            counts = {
                "zone" if by == "zone" else "group": scores.groups,
                "incidents": scores.incidents,
            }
            table = pd.DataFrame(head | counts | estimate_columns(own))
            if by == "zone":
                zones.append(table)
            else:
                parts.append(table if by == "class" else table[table["utilisation"].notna()])
    return {
        "scores": pd.concat(parts, ignore_index=True),
        "zones": pd.concat(zones, ignore_index=True),
    }


def _response_curves(world: World, runs: Runs) -> pd.DataFrame:
    """The share of each class reached within each number of minutes."""
    parts = []
    for c, (category, incidents) in enumerate(world.settings.incidents.items()):
        times = {n: [np.sort(r.response[r.category == c]) for r in own] for n, own in runs.items()}
        reached = np.concatenate([t[~np.isnan(t)] for own in times.values() for t in own] + [[0]])
        end = max(np.quantile(reached, 0.98), 1.5 * incidents.target, 1)
        minutes = np.union1d(np.linspace(0, end, _CURVE_POINTS), incidents.target)
        for name, own in times.items():
            within = np.array([np.searchsorted(t, minutes + EXACT, side="right") for t in own])
            share = ratio(within, np.array([[len(t)] for t in own]), SHARE)
            head = {"plan": name, "class": category, "minutes": minutes}
            parts.append(pd.DataFrame(head | estimate_columns({"share": share})))
    return pd.concat(parts, ignore_index=True)
