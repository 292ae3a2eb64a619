"""Every overall figure of a plan, by the name that summaries and objectives use."""

from collections.abc import Sequence

from scenarios.plan import Plan
from sim.metrics.estimates import Estimate
from sim.metrics.measures import OfDeliveries
from sim.metrics.sample import Sample
from sim.metrics.scores import measured
from sim.metrics.table import METRICS
from sim.model import Model
from sim.records import Records


def plan_figures(model: Model, plan: Plan, runs: Sequence[Records]) -> dict[str, Estimate]:
    """Response, workload, equity and, where there are deliveries, relief."""
    return {key: own[0] for key, own in measured(Sample(model, runs, plan=plan)).items()}


def stage_figures(model: Model, runs: Sequence[Records], stage: int | None) -> dict[str, Estimate]:
    """The relief figures of one stage, or of all."""
    sample = Sample(model, runs, stage=stage)
    return {
        name: row.measure.estimate(sample)[0]
        for name, row in METRICS.items()
        if isinstance(row.measure, OfDeliveries)
    }
