"""How far are the formulas from the simulation, and why?"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from optim.estimates import breakdown, formulas
from optim.estimates.hypercube import Overloaded
from optim.estimates.workload import Workload, plan_workload
from reports.geography import geography
from reports.result import Result
from reports.sections.compare import findings
from rescuesim.studies.common.inputs import Plans, ScenarioLike, scenario_for, summary_head
from rescuesim.studies.common.promises import plans_with_promises
from rescuesim.studies.common.scoring import Tables, add_scores, estimate_columns, intervals
from scenarios.plan import Plan
from scenarios.world import World, build_world
from sim.engines import Engine
from sim.metrics.estimates import Estimate
from sim.model import Model
from sim.replicate import Progress, replicate, silent

FORMULAS = ("straight_line_coverage", "static_coverage", "expected_coverage", "hypercube")
Predictions = dict[str, formulas.Prediction | str]  # or why the formula does not apply


def compare(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "compiled",
    workers: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Set each plan's promise and the formulas' estimates beside its simulation.

    By default the plans are the scenario's own and those of its siting models. A plan file that
    `solve` wrote brings its promise along, from the summary.json beside it.
    """
    loaded = scenario_for(scenario, seed, replications, duration)
    progress("Building travel tables", 0, 1)
    world, run = build_world(loaded), loaded.settings.run
    progress("Building travel tables", 1, 1)
    named, promises = plans_with_promises(world, plans)

    def simulate(model: Model, fleets: Mapping[str, Plan]) -> breakdown.Runs:
        options: dict[str, Any] = {"engine": engine, "workers": workers, "progress": progress}
        return replicate(model, fleets, run.seed, run.replications, **options)

    model, summary = Model(world), summary_head("compare", loaded, named)
    runs = simulate(model, named)
    tables = add_scores(summary, model, named, runs, engine)
    works, predictions = {}, {}
    for name, plan in named.items():
        summary["plans"][name]["model"] = promises.get(name)
        if summary["plans"][name]["incidents"]:
            works[name] = plan_workload(world, plan)
            predictions[name] = _predictions(world, works[name])
        else:
            predictions[name] = dict.fromkeys(FORMULAS, "there are no calls to cover")
        summary["plans"][name]["estimates"] = _overall(predictions[name], works.get(name))
    summary["ignored_by_formulas"] = list(formulas.ignored_by_formulas(world)) if works else []
    tables["compare"] = pd.concat(
        _rows(summary, world, works, predictions, tables), ignore_index=True
    )
    if works:
        steps = breakdown.levels(model, named, works, runs, simulate)
        tables["breakdown"] = _breakdown(summary, steps)
        summary["ranking"] = _ranking(
            summary, {n: next(reversed(s.values())) for n, s in steps.items()}
        )
    summary["findings"] += findings(summary)
    return Result(summary, tables, geography(world))


def _predictions(world: World, work: Workload) -> Predictions:
    straight = formulas.along_straight_lines(world, formulas.without_delays(world, work))
    predictions: Predictions = {
        "straight_line_coverage": "the places have no coordinates"
        if straight is None
        else formulas.static_coverage(straight),
        "static_coverage": formulas.static_coverage(work),
        "expected_coverage": formulas.expected_coverage(world, work),
    }
    try:
        return predictions | {"hypercube": formulas.queueing(world, work)}
    except Overloaded:
        return predictions | {"hypercube": "the model is overloaded, and has no steady state"}


def _overall(predictions: Predictions, work: Workload | None) -> dict[str, Any]:
    estimates: dict[str, Any] = {}
    for formula, prediction in predictions.items():
        if isinstance(prediction, str) or work is None:
            estimates[formula] = {"applies": False, "note": prediction}
            continue
        estimates[formula] = {"applies": True, "note": "; ".join(prediction.notes)}
        estimates[formula] |= prediction.overall(work.rows.rate)
        if prediction.busy is not None:
            estimates[formula]["utilisation"] = float(prediction.busy.mean())
    return estimates


def _rows(
    summary: Mapping[str, Any],
    world: World,
    works: Mapping[str, Workload],
    predictions: Mapping[str, Predictions],
    tables: Tables,
) -> Iterator[pd.DataFrame]:
    """One row for each plan, estimate and zone; the zone is empty for the whole region."""
    for name, plan in summary["plans"].items():
        head, rows = {"plan": name, "zone": None}, []
        key = "on_time" if plan["incidents"] else "relief_on_time"
        simulated = {
            "on_time": plan.get(key, plan["on_time"]),
            "mean_response_min": plan["mean_response_min"],
        }
        columns = {
            figure + ("" if side == "mean" else f"_{side}"): np.nan if value is None else value
            for figure, interval in simulated.items()
            for side, value in interval.items()
        }
        rows.append(head | {"estimate": "simulation", **columns, "note": ""})
        promise = plan["model"] or {"note": "the plan comes from no siting model"}
        rows.append(
            head
            | {"estimate": "promise", "on_time": promise.get("on_time"), "note": promise["note"]}
        )
        for formula, estimate in plan["estimates"].items():
            known = {k: estimate[k] for k in (*breakdown.FIGURES, "note") if k in estimate}
            rows.append(head | {"estimate": formula} | known)
        yield pd.DataFrame(rows).astype({"on_time": float, "zone": object})
        if name in works:
            zones = tables["zones"].query("plan == @name")
            yield zones[["plan", "zone", *columns]].assign(estimate="simulation")
            for formula, prediction in predictions[name].items():
                if not isinstance(prediction, str):
                    yield _by_zone(world, works[name], prediction).assign(
                        plan=name, estimate=formula
                    )


def _by_zone(world: World, work: Workload, prediction: formulas.Prediction) -> pd.DataFrame:
    zones, zone = np.unique(world.places.zone[work.rows.place], return_inverse=True)

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.bincount(zone, values * weights) / np.bincount(zone, weights)

    columns = {
        "zone": world.places.zones[zones],
        "on_time": mean(prediction.on_time, work.rows.rate),
    }
    if prediction.response is not None and prediction.reached is not None:
        columns["mean_response_min"] = mean(
            prediction.response, prediction.reached * work.rows.rate
        )
    return pd.DataFrame(columns)


def _breakdown(
    summary: dict[str, Any], steps: Mapping[str, Mapping[str, breakdown.Figures]]
) -> pd.DataFrame:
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


def _ranking(
    summary: Mapping[str, Any], simulated: Mapping[str, Mapping[str, Estimate]]
) -> dict[str, Any]:
    """How each formula orders the pairs of plans that the simulation tells apart."""
    pairs: list[Sequence[str]] = []
    for a, b in combinations(simulated, 2):
        low, high = (simulated[a]["on_time"] - simulated[b]["on_time"]).limits()
        pairs += [(a, b)] if low > 0 else [(b, a)] if high < 0 else []
    ranking: dict[str, Any] = {"pairs": len(pairs), "formulas": {}}
    for formula in FORMULAS:
        share = {
            name: plan["estimates"][formula].get("on_time")
            for name, plan in summary["plans"].items()
        }
        if None not in share.values():
            leads = [round(share[better] - share[worse], 9) for better, worse in pairs]
            ranking["formulas"][formula] = {
                "order": sorted(share, key=lambda name: -share[name]),
                "alike": sum(lead > 0 for lead in leads),
                "tied": leads.count(0),
                "reversed": [
                    list(pair) for pair, lead in zip(pairs, leads, strict=True) if lead < 0
                ],
            }
    ranking["order"] = sorted(simulated, key=lambda name: -float(simulated[name]["on_time"].mean))
    return ranking
