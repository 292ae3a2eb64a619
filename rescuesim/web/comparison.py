"""One plan against today's on common draws, scored again as each replication comes in."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from optim.estimates import formulas
from optim.estimates.workload import plan_workload
from reports.summary import Figures, PlanEntry
from rescuesim.studies.common import cautions
from rescuesim.studies.common.period import period_cautions
from rescuesim.studies.common.scoring import estimate_columns, intervals
from rescuesim.web.drafts import Conditions, NewSite
from rescuesim.web.variants import WHAT_IF, Variants
from scenarios.errors import InputError
from scenarios.feasibility import broken_limits, check_plan
from scenarios.notes import collecting
from scenarios.plan import Plan
from scenarios.world import World
from sim.codes import OUTCOMES
from sim.engines import Engine, play
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.metrics.measures import has_calls
from sim.metrics.sample import Grouping, Sample
from sim.metrics.scores import overloaded_classes
from sim.metrics.stress_scores import during, window_figures
from sim.metrics.table import METRICS
from sim.model import Draws, Model
from sim.records import Records, read_records
from sim.replicate import check_sizes

ZONE_FIGURES = ("on_time", "mean_response_min")
_MOST_KEPT_JOBS = 2_000_000  # in the draws that are kept for the next plan
_KEPT_BASELINES = 3


class Question(NamedTuple):
    """All that decides a comparison."""

    plan: Plan
    sites: tuple[NewSite, ...]
    conditions: Conditions


class Paired(NamedTuple):
    """Figures of today's plan, of the other, and the other's less today's."""

    today: Figures
    plan: Figures
    difference: Figures


@dataclass(frozen=True, eq=False)
class Comparison:
    """What is known after `done` replications. With a `problem`, there are no figures."""

    done: int = 0
    finished: bool = False
    figures: Paired | None = None
    classes: Paired | None = None  # the share on time of each
    zones: pd.DataFrame | None = None
    promises: dict[str, tuple[float, float]] = field(default_factory=dict)  # today's, the plan's
    cautions: Sequence[str] = ()
    problem: str = ""


class _Scores(NamedTuple):
    overall: dict[str, Estimate]
    classes: dict[str, Estimate]
    zones: dict[str, Estimate]
    zone_calls: np.ndarray


class _Baseline:
    """The draws and today's runs under some conditions, which every further plan reuses."""

    def __init__(self, model: Model, today: Plan, engine: Engine) -> None:
        self.model, self.today, self.engine = model, today, engine
        self.runs: list[Records] = []
        self._draws: dict[int, Draws] = {}

    def play(self, plan: Plan, replication: int) -> Records:
        """A plan's records. Today's plan plays the replication too, unless it has."""
        draws = self._draws.get(replication)
        draws = draws or self.model.draw(self.model.world.settings.run.seed, replication)
        if replication * self.model.jobs < _MOST_KEPT_JOBS:
            self._draws[replication] = draws
        if replication == len(self.runs):
            self.runs.append(read_records(play(self.model, self.today, draws, self.engine), draws))
        if plan == self.today:
            return self.runs[replication]
        return read_records(play(self.model, plan, draws, self.engine), draws)


class Comparer:
    """Answers one question after another, on one thread."""

    def __init__(self, variants: Variants, engine: Engine) -> None:
        self.variants, self.engine = variants, engine
        self._baselines: dict[object, _Baseline] = {}

    def compare(self, question: Question) -> Iterator[Comparison | None]:
        """Yields after each replication: a comparison, or None where scoring would hold it up."""
        plan, plans = question.plan, {self.variants.today_name: self.variants.today}
        plans |= {WHAT_IF: plan}
        baseline = self._baseline(question)
        model, count = baseline.model, baseline.model.world.settings.run.replications
        with collecting(pass_on=False) as noted:
            check_plan(model.world, plan, WHAT_IF)
        check_sizes(model, plans, count)
        promises, runs, due = _promises(model.world, baseline.today, plan), [], 0.0
        for replication in range(count):
            runs.append(baseline.play(plan, replication))
            if 2 < len(runs) < count and monotonic() < due:
                yield None
                continue
            began = monotonic()
            found = replace(_compared(baseline, plan, runs), promises=promises)
            due = 2 * monotonic() - began
            if len(runs) < count:
                yield found
        told = [*noted.warned(), *_cautions(model, plan, runs), *period_cautions(model, plans)]
        yield replace(found, finished=True, cautions=told)

    def _baseline(self, question: Question) -> _Baseline:
        today = self.variants.today
        model = self.variants.model(question.sites, question.conditions)
        model = model.for_plans([today, question.plan])
        key = question.sites, question.conditions, model.calendar.first
        found = self._baselines.pop(key, None) or _Baseline(model, today, self.engine)
        self._baselines = dict([*self._baselines.items(), (key, found)][-_KEPT_BASELINES:])
        return found


def _compared(baseline: _Baseline, plan: Plan, runs: list[Records]) -> Comparison:
    model = baseline.model
    before = _scores(model, baseline.today, baseline.runs[: len(runs)])
    after = before if plan == baseline.today else _scores(model, plan, runs)
    changes = {f"{key}_change": own - before.zones[key] for key, own in after.zones.items()}
    zones = {"zone": model.world.places.zones, "incidents": after.zone_calls}
    return Comparison(
        done=len(runs),
        figures=_paired(before.overall, after.overall),
        classes=_paired(before.classes, after.classes),
        zones=pd.DataFrame(zones | estimate_columns(after.zones | changes)) if changes else None,
    )


def _paired(before: dict[str, Estimate], after: dict[str, Estimate]) -> Paired:
    differences = {key: own - before[key] for key, own in after.items() if key in before}
    return Paired(intervals(before), intervals(after), intervals(differences))


def _scores(model: Model, plan: Plan, runs: Sequence[Records]) -> _Scores:
    """As `simulate` scores a plan, or under a stress with windows as `stress` does."""
    lasting = model.stress.lasting
    overall = plan_figures(model, plan, runs) if lasting else window_figures(model, runs)
    if not model.world.settings.incidents:
        return _Scores(overall, {}, {}, np.empty(0))
    scored = [during(model, run) for run in runs]

    def by(grouping: Grouping, keys: Sequence[str]) -> tuple[Sample, dict[str, Estimate]]:
        sample, measures = Sample(model, scored, grouping), (METRICS[key].measure for key in keys)
        return sample, {k: m.estimate(sample) for k, m in zip(keys, measures, strict=True) if m}

    (classes, shares), (zones, figures) = by("class", ["on_time"]), by("zone", ZONE_FIGURES)
    by_class = {name: shares["on_time"][c] for c, name in enumerate(classes.names)}
    return _Scores(overall, by_class, figures, zones.incidents.sum(axis=0))


def _promises(world: World, today: Plan, plan: Plan) -> dict[str, tuple[float, float]]:
    """The share on time by the covering formulas, as `compare` gives it."""
    if not has_calls(world):
        return {}
    with suppress(InputError):  # too large for the formulas, which must not stop the simulation
        works = [plan_workload(world, own) for own in (today, plan)]
        predictions = {
            "static_coverage": [formulas.static_coverage(work) for work in works],
            "expected_coverage": [formulas.expected_coverage(world, work) for work in works],
        }
        rate = works[0].rows.rate
        return {
            name: (before.overall(rate)["on_time"], after.overall(rate)["on_time"])
            for name, (before, after) in predictions.items()
        }
    return {}


def _cautions(model: Model, plan: Plan, runs: Sequence[Records]) -> Iterator[str]:
    counts = np.bincount(np.concatenate([run.outcome for run in runs]))
    entry = {
        "incidents": int(counts.sum()),
        "outcomes": dict(zip(OUTCOMES, counts.tolist(), strict=False)),
        "overloaded": overloaded_classes(model, runs),
    }
    yield from cautions.left_out(model, WHAT_IF, plan, cast(PlanEntry, entry), runs)
    yield from (f"plan '{WHAT_IF}' {broken}" for broken in broken_limits(model.world, plan))
