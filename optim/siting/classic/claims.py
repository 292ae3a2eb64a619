"""What a classic model, or `urban-depots`, claims for its plan."""

from collections.abc import Iterator, Mapping

import numpy as np

from optim.siting.classic.inputs import WITHOUT_UNREACHABLE, Instance
from optim.siting.job import Job
from optim.siting.promise import TARGETS, Claim, claim, static_step
from scenarios.plan import Plan
from scenarios.schema.models import Classic, Loaded


def claims(
    job: Job, instance: Instance, keys: Classic, plan: Plan, figures: Mapping[str, float]
) -> Iterator[Claim]:
    """The share covered where there is a radius, and the mean response where it is an aim."""
    world, served = instance.world, job.tables["assignment"]
    if world is None or not job.classes:
        return
    skipped = WITHOUT_UNREACHABLE in job.scope
    mixed = len(job.classes) > 1 or len(plan.fleet()) > 1
    causes = {
        "the points that the model left out": skipped,
        "the quickest able vehicle of a point's sites goes": mixed and plan.assignments,
        "calls are answered whatever the loads": isinstance(keys, Loaded)
        and keys.load
        and len({pair.point for pair in plan.assignments}) < served["point"].nunique(),
    }
    if "covered" in served:
        share = figures.get("covered_share", 1.0)
        other_radius = len(job.scope) > skipped
        free = np.average(served["covered"], weights=served["weight"])
        steps = [("no vehicle is busy or off duty", free)] * (job.model == "mexclp")
        steps += static_step(world, plan, job.classes, "on_time", {TARGETS: other_radius, **causes})
        yield claim("Share covered", "on_time", share, steps, promised=None if job.scope else share)
    if job.model not in ("p-median", "p-center", "urban-depots"):
        return
    if "mean_min" in figures:
        mean = figures["mean_min"]
        steps = static_step(world, plan, job.classes, "mean_response_min", causes)
        promised = None if skipped else mean
        yield claim("Mean response", "mean_response_min", mean, steps, promised=promised)
    elif instance.reach.unit == "km":
        timed = static_step(world, plan, job.classes, "mean_response_min", {"time": True})
        for _, mean in timed:
            yield claim("Mean response over its routes", "mean_response_min", mean, promised=mean)
