"""Checks a recommended plan on both engines."""

from collections.abc import Sequence

import numpy as np

from reports.optimize_summary import Confirmation
from scenarios.plan import Plan
from sim.model import Model
from sim.records import Records
from sim.replicate import Progress, replicate

CONFIRMED_INCIDENTS = 40_000  # or one replication, if that has more


def confirm(model: Model, plan: Plan, runs: Sequence[Records], progress: Progress) -> Confirmation:
    """Play the report's first replications on both engines, up to the first difference."""
    label, seed = "Confirming on the SimPy engine", model.world.settings.run.seed
    count = int(np.clip(CONFIRMED_INCIDENTS // max(len(runs[0].time), 1), 1, len(runs)))
    progress(label, 0, 1)
    again = replicate(model, {"": plan}, seed, count, engine="simpy", workers=1)[""]
    agrees = all(
        np.array_equal(a.response, b.response, equal_nan=True)
        and np.array_equal(a.to_hospital, b.to_hospital, equal_nan=True)
        and np.array_equal(a.deliveries, b.deliveries)
        for a, b in zip(again, runs, strict=False)
    )
    progress(label, 1, 1)
    incidents = sum(len(run.time) for run in again)
    return Confirmation(engine="simpy", replications=count, incidents=incidents, agrees=agrees)


def unconfirmed() -> Confirmation:
    """The record of a check that was not made."""
    return Confirmation(engine="simpy", replications=0, incidents=0, agrees=None)
