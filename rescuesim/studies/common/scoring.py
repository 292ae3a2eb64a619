"""Turns plans' records into the summary and the tables that all simulating studies share."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from reports.summary import Figures, GroupEntry, PlanEntry, Scored
from rescuesim.studies.common import cautions
from rescuesim.studies.common.inputs import warn
from rescuesim.studies.common.period import add_period
from scenarios.feasibility import plan_cost
from scenarios.plan import Plan
from scenarios.world import World
from sim import codes
from sim.coverage import EXACT
from sim.metrics.estimates import Estimate
from sim.metrics.figures import stage_figures
from sim.metrics.intervals import share
from sim.metrics.measures import WorstZone
from sim.metrics.ranks import Pooled, fetched
from sim.metrics.sample import BY_TIME, Grouping, Sample, same_runs
from sim.metrics.scores import Scores, mode_shares, overloaded_classes, scores_of
from sim.metrics.tallies import Tallies
from sim.model import Model
from sim.records import Records
from sim.shelf import Fetch, Shelf

Runs = Mapping[str, Sequence[Records]]
Tables = dict[str, pd.DataFrame]
_CURVE_POINTS, _CURVE_LEVEL = 120, 0.98
_CHANGES = ("on_time", "mean_response_min")  # given for each zone, against the baseline


@dataclass(frozen=True, eq=False)
class _ScoredPlan:
    plan: Plan
    runs: Sequence[Records]
    figures: dict[str, Estimate]
    by: dict[str, Scores]
    worst_zone: int | None


def add_scores(
    summary: dict[str, Any],
    model: Model,
    plans: Mapping[str, Plan],
    runs: Runs,
    engine: str,
    asides: Container[str] = (),
) -> Tables:
    """Add each plan's figures, and its differences from the first. Returns the score tables.

    Nobody is meant to run the `asides`, so what they leave out draws no warning.
    """
    scored = _score_each(model, plans, runs)
    baseline = next(iter(scored.values()))
    entries = {name: _plan_entry(model, own, baseline) for name, own in scored.items()}
    summary |= {**_overview(model, scored, engine), "plans": entries}
    add_period(summary, model, plans)
    for name, entry in entries.items():
        if name not in asides:
            warn(summary, cautions.left_out(model, name, plans[name], entry, runs[name]))
    warn(summary, cautions.too_few_calls(entries, len(baseline.runs)))
    tables = {"plans": pd.concat([p.to_frame().assign(plan=name) for name, p in plans.items()])}
    tables["plans"] = tables["plans"].set_index("plan").reset_index()
    if model.world.settings.incidents:
        tables |= _score_tables(scored, baseline)
        tables["response_curves"] = _response_curves(model.world, runs)
    return tables


def _score_each(model: Model, plans: Mapping[str, Plan], runs: Runs) -> dict[str, _ScoredPlan]:
    """A plan given twice is scored once, and so differs from itself by exactly nothing."""
    scored: dict[str, _ScoredPlan] = {}
    for name, plan in plans.items():
        own = runs[name]
        twins = (s for s in scored.values() if s.plan == plan and same_runs(s.runs, own))
        scored[name] = next(twins, None) or _scored(model, plan, own)
    return scored


def _scored(model: Model, plan: Plan, runs: Sequence[Records]) -> _ScoredPlan:
    groupings = _groupings(runs)
    whole = Sample(model, runs, plan=plan, tallies=Tallies(model, runs, ("all", *groupings)))
    overall, *groups = scores_of([whole, *map(whole.regrouped, groupings)])
    return _ScoredPlan(
        plan,
        runs,
        {key: own[0] for key, own in overall.figures.items()},
        dict(zip(groupings, groups, strict=True)),
        WorstZone().find(whole)[0] if overall.incidents.any() else None,
    )


def _groupings(runs: Sequence[Records]) -> tuple[Grouping, ...]:
    return "class", "vehicle", "site", "zone", *(BY_TIME if runs[0].week else ())


def _overview(model: Model, scored: Mapping[str, _ScoredPlan], engine: str) -> Scored:
    (first, baseline), *others = scored.items()
    sites = model.world.scenario.region.sites
    used = {site for own in scored.values() for site in own.plan.open_sites()}
    return {
        "engine": engine,
        "replications": len(baseline.runs),
        "duration_min": model.calendar.measured,
        "targets_min": {name: c.target for name, c in model.world.settings.incidents.items()},
        "site_names": {
            i: name for i, name in zip(sites.ids, sites.names, strict=True) if i in used
        },
        "baseline": first,
        "differences": {
            name: intervals({key: own - baseline.figures[key] for key, own in plan.figures.items()})
            for name, plan in others
        },
    }


def intervals(figures: Mapping[str, Estimate]) -> Figures:
    """Figures as a summary holds them."""
    return {key: estimate.interval() for key, estimate in figures.items()}


def _plan_entry(model: Model, own: _ScoredPlan, baseline: _ScoredPlan) -> PlanEntry:
    runs, classes = own.runs, own.by["class"]
    outcomes = np.sum([np.bincount(run.outcome, None, len(codes.OUTCOMES)) for run in runs], axis=0)
    change = classes.figures["on_time"] - baseline.by["class"].figures["on_time"]
    vehicles = _group_entries(own.by["vehicle"])
    entry: dict[str, Any] = {
        "incidents": int(outcomes.sum()),
        **intervals(own.figures),
        "cost": plan_cost(model.world, own.plan),
        "overloaded": overloaded_classes(model, runs),
        "outcomes": {codes.OUTCOMES[o]: int(outcomes[o]) for o in np.flatnonzero(outcomes)},
        "modes": intervals(mode_shares(runs)),
        "classes": _group_entries(classes, on_time_change=change),
        "vehicles": {kind: vehicles[kind] for kind in vehicles if own.plan.fleet()[kind]},
    }
    if outcomes.sum():
        zone = own.worst_zone
        entry["worst_zone"] = None if zone is None else model.world.places.zones[zone]
    # A longer run would not settle an overloaded plan's figures.
    if not entry["overloaded"] and (needed := cautions.durations_needed(model, own.figures)):
        entry["duration_needed_min"] = needed
    if relief := model.world.scenario.relief:
        stages = enumerate(relief.stages)
        entry["stages"] = {name: intervals(stage_figures(model, runs, s)) for s, name in stages}
    return cast(PlanEntry, entry | own.plan.to_summary())


def _group_entries(scores: Scores, **more: Estimate) -> dict[str, GroupEntry]:
    figures = scores.figures | more
    return {
        name: cast(
            GroupEntry,
            {"incidents": int(scores.incidents[g])}
            | intervals({key: estimate[g] for key, estimate in figures.items()}),
        )
        for g, name in enumerate(scores.groups)
    }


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


def _score_tables(scored: Mapping[str, _ScoredPlan], baseline: _ScoredPlan) -> Tables:
    parts, zones = [], []
    for name, own in scored.items():
        head = {"plan": name, "by": "all", "group": "all"}
        total = {"incidents": own.by["class"].incidents.sum()}
        parts.append(pd.DataFrame(head | total | estimate_columns(own.figures)))
        for by in (by for by in own.by if by != "zone"):
            table = _group_table({"plan": name, "by": by}, "group", own.by[by])
            parts.append(
                table[table["utilisation"].notna()] if by in ("vehicle", "site") else table
            )
        ours, theirs = own.by["zone"].figures, baseline.by["zone"].figures
        changes = {f"{key}_change": ours[key] - theirs[key] for key in _CHANGES}
        zones.append(_group_table({"plan": name}, "zone", own.by["zone"], **changes))
    return {
        "scores": pd.concat(parts, ignore_index=True),
        "zones": pd.concat(zones, ignore_index=True),
    }


def _group_table(
    head: Mapping[str, str], column: str, scores: Scores, **more: Estimate
) -> pd.DataFrame:
    counts = {column: scores.groups, "incidents": scores.incidents}
    return pd.DataFrame({**head, **counts, **estimate_columns(scores.figures | more)})


def _response_curves(world: World, runs: Runs) -> pd.DataFrame:
    """The share of each class reached within each number of minutes."""
    parts, shelf = [], Shelf()
    for c, (category, incidents) in enumerate(world.settings.incidents.items()):
        times = {name: [_reached(run, c, shelf) for run in own] for name, own in runs.items()}
        every = [fetch for own in times.values() for fetch, _ in own]
        end = max(_late_end([*every, partial(np.zeros, 1)]), 1.5 * incidents.target, 1)
        minutes = np.union1d(np.linspace(0, end, _CURVE_POINTS), incidents.target)
        for name, own in times.items():
            within = np.array([fetch().searchsorted(minutes + EXACT, "right") for fetch, _ in own])
            reached_by = share(within, np.array([[calls] for _, calls in own]))
            head = {"plan": name, "class": category, "minutes": minutes}
            parts.append(pd.DataFrame(head | estimate_columns({"share": reached_by})))
    return pd.concat(parts, ignore_index=True)


def _reached(run: Records, category: int, shelf: Shelf) -> tuple[Fetch, int]:
    """A class's response times in order, and how many of its calls needed a response."""
    times = np.sort(run.response[(run.category == category) & ~run.called_off])
    return shelf.put(times[: times.searchsorted(np.nan)]), len(times)


def _late_end(times: Sequence[Fetch]) -> float:
    """The time within which nearly all of these responses came."""
    count = sum(len(fetch()) for fetch in times)
    pooled = Pooled([partial(fetched, fetch, None, 1) for fetch in times], np.array([count]))
    rank, between = divmod((count - 1) * _CURVE_LEVEL, 1)
    return float(np.quantile([pooled.at(np.array([rank + step])) for step in (0, 1)], between))
