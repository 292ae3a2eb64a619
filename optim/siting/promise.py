"""What a model says that its plan will achieve, in terms that a simulation can test.

A model's figure is seldom defined just as the simulator's is. A claim therefore starts from the
model's figure and goes by named steps to what a simulation should show if nothing is left to
chance and no vehicle is busy. Each step is worked out by formula, so that simulation is a test.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from optim.estimates import formulas
from optim.estimates.workload import plan_workload
from scenarios.plan import Plan
from scenarios.world import World
from sim.coverage import demand_rows

BOTH_DEADLINES = "both_deadlines"  # the share of calls that are on time and in hospital in time
TARGETS = "each class's target in place of the radius"


class Step(TypedDict):
    """The figure after one difference between the model and the simulator is taken away."""

    cause: str
    value: float


class Claim(TypedDict):
    """One figure of a model, and the way from it to the simulator's."""

    figure: str  # the model's, in words
    metric: str  # the simulator's, or `BOTH_DEADLINES`
    stage: str | None  # of a relief operation
    value: float
    promised: float | None  # the model's view of `metric` itself, if it has one
    steps: list[Step]


class Promise(TypedDict):
    """What the model behind a plan says about it."""

    name: str
    objective: str
    figures: dict[str, float]
    note: str
    on_time: float | None  # only if the model speaks of all calls within their targets
    incidents: list[str]  # the classes that it speaks of, if not all
    claims: dict[str, float]  # promised values, by the simulator's metric
    checks: list[Claim]


def claim(
    figure: str,
    metric: str,
    value: float,
    steps: Iterable[tuple[str, float]] = (),
    *,
    promised: float | None = None,
    stage: str | None = None,
) -> Claim:
    """A claim, without the steps that change nothing."""
    kept, last = [], value
    for cause, after in steps:
        if not np.isclose(after, last, rtol=1e-6, atol=1e-12):
            kept.append(Step(cause=cause, value=float(after)))
            last = after
    return Claim(
        figure=figure,
        metric=metric,
        stage=stage,
        value=float(value),
        promised=None if promised is None else float(promised),
        steps=kept,
    )


def promise(
    model: str,
    objective: str,
    figures: Mapping[str, float],
    scope: Sequence[str],
    incidents: Sequence[str] = (),
    checks: Sequence[Claim] = (),
) -> Promise:
    """A model's promise. `scope` says how its coverage differs from all calls within target."""
    claims = {
        one["metric"]: one["promised"]
        for one in checks
        if one["promised"] is not None and one["stage"] is None
    }
    note = f"{model}: {objective.replace('_', ' ')} {figures[objective]:,.6g}"
    if BOTH_DEADLINES in claims:
        claims["on_time"] = claims["hospital_on_time"] = claims.pop(BOTH_DEADLINES)
        note += "; a call counts only if it meets both deadlines"
    covered = figures.get("covered_share") if model in ("max-cover", "mexclp") else None
    share = claims.get("on_time", covered)
    if share is not None and scope:
        note += f", which is {100 * share:.1f} % {', '.join(scope)}"
    return Promise(
        name=model,
        objective=objective,
        figures=dict(figures),
        note=note,
        on_time=None if scope else share,
        incidents=list(incidents),
        claims=claims,
        checks=list(checks),
    )


def call_shares(world: World, classes: Sequence[str]) -> pd.Series:
    """Each place's share of these classes' calls, in the order of the demand rows."""
    rows = demand_rows(world)
    own = np.isin(np.array(list(world.settings.incidents))[rows.category], classes)
    rates = pd.Series(rows.rate[own]).groupby(rows.place[own], sort=False).sum()
    return rates / rates.sum()


def static_step(
    world: World, plan: Plan, classes: Sequence[str], metric: str, causes: Mapping[str, object]
) -> list[tuple[str, float]]:
    """A step to static coverage's figure for these classes, if any of the causes applies."""
    if not (present := [cause for cause, applies in causes.items() if applies]):
        return []
    work = plan_workload(world, plan)
    own = np.isin(np.array(list(world.settings.incidents))[work.rows.category], classes)
    figures = formulas.static_coverage(work).overall(work.rows.rate * own)
    return [(", and ".join(present), figures[metric])] if metric in figures else []
