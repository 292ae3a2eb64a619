"""Tests what each plan's siting model claims, by a simulation without chance or busy vehicles."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from optim.estimates import without_chance
from optim.estimates.breakdown import Runs
from optim.estimates.workload import Workload
from optim.siting.promise import BOTH_DEADLINES, Claim
from reports.sections.compare import claim_steps
from reports.siting_summaries import ClaimCheck, CompareSummary
from reports.summary import figure
from scenarios.plan import Plan
from scenarios.world import World
from sim.coverage import demand_rows
from sim.metrics import intervals
from sim.metrics.estimates import Interval
from sim.metrics.figures import stage_figures
from sim.model import Model
from sim.records import Records

PlayOnce = Callable[[Model, Mapping[str, Plan]], Runs]
_ROUNDING = 1e-6  # minutes; the last calls come years into the run, where times are this coarse


def add_claims(
    summary: CompareSummary,
    model: Model,
    plans: Mapping[str, Plan],
    works: Mapping[str, Workload],
    runs: Runs,
    play_once: PlayOnce,
    stored: bool,
) -> pd.DataFrame:
    """Add the checks to each plan that has claims, and return a row for each of their steps.

    `stored` says that the claims come from files, and so perhaps from another scenario.
    """
    world = model.world
    told = {name: entry["model"] for name, entry in summary["plans"].items() if entry["model"]}
    claims = {
        name: [
            c for c in promise["checks"] if _applies(world, c, promise["incidents"], name in works)
        ]
        for name, promise in told.items()
    }
    if not (tested := {name: plans[name] for name in claims if claims[name]}):
        return pd.DataFrame()
    steady = without_chance.steady_world(world)
    for name, plan in tested.items():
        entry, chosen = summary["plans"][name], told[name]["incidents"]
        classes = chosen or list(world.settings.incidents)
        # A model speaks either of calls or of deliveries.
        if claims[name][0]["metric"] in _MEASURES:
            ideal = Model(steady, without_chance.one_call_each(steady, works[name]), like=model)
            run = play_once(ideal, {name: plan})[name][0]
            found = [_of_calls(world, run, claim, classes) for claim in claims[name]]
            causes = list(without_chance.rules_that_remain(world, plan, classes))
        else:
            ideal = Model(steady, like=model)
            played = play_once(ideal, {name: without_chance.truck_for_each_load(world, plan)})
            found = [_of_deliveries(ideal, played[name], claim) for claim in claims[name]]
            causes = list(without_chance.delivery_rules_that_remain(world, plan))
        causes += ["a change to the scenario since the plan was solved"] * stored
        entry["claims"] = [
            _check(claim, value, _simulated(world, entry, runs[name], claim, chosen), causes)
            for claim, value in zip(claims[name], found, strict=True)
        ]
    return pd.DataFrame(_rows(summary))


def _applies(world: World, claim: Claim, classes: Sequence[str], has_calls: bool) -> bool:
    """Whether this scenario has what a claim speaks of."""
    if claim["metric"] in _MEASURES:
        known = world.settings.incidents
        return has_calls and all(name in known and known[name].rate for name in classes)
    relief = world.scenario.relief
    return relief is not None and claim["stage"] in (None, *relief.stages)


def _in_time(world: World, run: Records, minutes: np.ndarray, key: str) -> np.ndarray:
    limits = np.array([getattr(c, key) for c in world.settings.incidents.values()], float)
    return minutes <= limits[run.category] + _ROUNDING


def _on_time(world: World, run: Records) -> np.ndarray:
    return _in_time(world, run, run.response, "target")


def _both_deadlines(world: World, run: Records) -> np.ndarray:
    delivered = _in_time(world, run, run.to_hospital, "hospital_target") | (run.patients == 0)
    return _on_time(world, run) & delivered


_MEASURES: dict[str, Callable[[World, Records], np.ndarray]] = {
    "on_time": _on_time,
    BOTH_DEADLINES: _both_deadlines,
    "mean_response_min": lambda _, run: run.response,
}


def _values(world: World, run: Records, claim: Claim, classes: Sequence[str]) -> np.ndarray:
    """What a claim measures of each call; NaN for the calls that it leaves out."""
    own = np.array([name in classes for name in world.settings.incidents])[run.category]
    return np.where(own & ~run.called_off, _MEASURES[claim["metric"]](world, run), np.nan)


def _of_calls(world: World, run: Records, claim: Claim, classes: Sequence[str]) -> float:
    """The figure of a run with one call for each demand row."""
    values = _values(world, run, claim, classes)
    rate = demand_rows(world).rate * ~np.isnan(values)
    return float(np.nan_to_num(values) @ rate / rate.sum()) if rate.any() else np.nan


def _of_deliveries(model: Model, runs: Sequence[Records], claim: Claim) -> float:
    relief, stage = model.world.scenario.relief, claim["stage"]
    number = None if stage is None or relief is None else relief.stages.index(stage)
    return float(stage_figures(model, runs, number)[claim["metric"]].mean)


def _simulated(
    world: World,
    entry: Mapping[str, Any],
    runs: Sequence[Records],
    claim: Claim,
    classes: Sequence[str],
) -> Interval:
    """The same figure in the full simulation. No `classes` stands for all."""
    if claim["metric"] != BOTH_DEADLINES and len(classes) < 2:
        group = entry["classes"][classes[0]] if classes else entry
        return figure(entry["stages"][claim["stage"]] if claim["stage"] else group, claim["metric"])
    values = [_values(world, run, claim, classes or list(world.settings.incidents)) for run in runs]
    sums = np.column_stack([intervals.power_sums(own[~np.isnan(own)]) for own in values])
    if claim["metric"] == "mean_response_min":
        return intervals.mean(sums).interval()
    return intervals.share(sums[1], sums[0]).interval()


def _check(claim: Claim, found: float, simulated: Interval, causes: list[str]) -> ClaimCheck:
    expected = claim["steps"][-1]["value"] if claim["steps"] else claim["value"]
    agrees, explained = np.isclose(found, [claim["value"], expected], rtol=3e-6, atol=1e-9).tolist()
    return ClaimCheck(
        **claim,
        without_chance=None if np.isnan(found) else found,
        agrees=agrees,
        explained=explained,
        possible_causes=[] if explained else causes,
        simulated=simulated,
    )


def _rows(summary: CompareSummary) -> Iterator[dict[str, Any]]:
    for name, plan in summary["plans"].items():
        for check in plan.get("claims", ()):
            head = {"plan": name, "figure": check["figure"], "stage": check["stage"]}
            for step, value in claim_steps(check):
                yield (
                    head
                    | {"metric": check["metric"], "step": step}
                    | {"value": value["mean"], "low": value["low"], "high": value["high"]}
                )
