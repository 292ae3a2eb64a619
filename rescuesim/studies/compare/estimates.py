"""Each formula's estimates for each plan, overall and by zone."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from optim.estimates import breakdown, formulas
from optim.estimates.hypercube import Overloaded
from optim.estimates.larson_jarvis import MOST_VEHICLES
from optim.estimates.workload import Workload, attended
from reports.siting_summaries import (
    CompareSummary,
    FormulaEntry,
)
from rescuesim.studies.common.scoring import Tables
from scenarios.errors import warn
from scenarios.plan import Plan
from scenarios.world import World

FORMULAS = ("straight_line_coverage", "static_coverage", "expected_coverage", "hypercube")
Predictions = dict[str, formulas.Prediction | str]  # or why the formula does not apply


def add_estimates(
    summary: CompareSummary,
    world: World,
    plans: Iterable[Plan],
    works: Mapping[str, Workload],
    tables: Tables,
) -> pd.DataFrame:
    """Add each formula's figures to each plan. Returns them beside the simulation's."""
    predictions: dict[str, Predictions] = {}
    for name, plan in summary["plans"].items():
        predictions[name] = (
            _predictions(world, works[name])
            if name in works
            else dict.fromkeys(FORMULAS, "there are no calls to cover")
        )
        plan["estimates"] = _overall(world, predictions[name], works.get(name))
        if plan["estimates"]["hypercube"].get("converged") is False:
            warn(f"the hypercube model did not converge for plan '{name}', so take it as rough")
    ignored = formulas.ignored_by_formulas(world, plans)
    summary["ignored_by_formulas"] = list(ignored) if works else []
    return pd.concat(_rows(summary, world, works, predictions, tables), ignore_index=True)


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
    except formulas.TooLarge:
        return predictions | {"hypercube": f"over {MOST_VEHICLES:,} vehicles share the calls"}


def _overall(
    world: World, predictions: Predictions, work: Workload | None
) -> dict[str, FormulaEntry]:
    estimates = {}
    for formula, prediction in predictions.items():
        if isinstance(prediction, str) or work is None:
            estimates[formula] = FormulaEntry(applies=False, note=str(prediction))
            continue
        entry = estimates[formula] = FormulaEntry(applies=True, note="; ".join(prediction.notes))
        figures = prediction.overall(attended(world, work.rows))
        entry["on_time"] = figures["on_time"]
        if "mean_response_min" in figures:
            entry["mean_response_min"] = figures["mean_response_min"]
        if prediction.busy is not None:
            entry["utilisation"] = float(prediction.busy.mean())
        if formula == "hypercube":
            entry["converged"] = formulas.NOT_CONVERGED not in prediction.notes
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
