"""What each model promised, beside what its plan does in simulation."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from optim.siting.promise import Promise
from optim.siting.proposals import Proposal
from reports.optimize_summary import Proposed
from sim.metrics.figures import plan_figures
from sim.metrics.table import METRICS
from sim.model import Model
from sim.records import Records

_NOT_BY_INCIDENT = ("week", "vehicles", "deliveries")


def proposed(
    model: Model, own: Proposal, runs: Sequence[Records], objective: str, breaks: Iterable[str]
) -> Proposed:
    """The simulated figures are of the classes that the model planned for, as its promises are."""
    classes, claims = own.promise["incidents"], own.promise["claims"] or _restated(own.promise)
    figures = plan_figures(model, own.plan, [_of_classes(model, run, classes) for run in runs])
    return Proposed(
        name=own.name,
        model=own.model,
        method=own.method,
        optimal=bool(own.optimal),
        note=own.promise["note"],
        incidents=list(classes),
        promised=dict(claims),
        restated=bool(claims) and not own.promise["claims"],
        simulated={k: figures[k].interval() for k in [*claims] or [objective] if k in figures},
        breaks=list(breaks),
    )


def _restated(promise: Promise) -> dict[str, float]:
    """For a model that counts other calls or limits: its formula's figures for the simulator's."""
    return {
        check["metric"]: check["steps"][-1]["value"] if check["steps"] else check["value"]
        for check in promise["checks"]
        if check["stage"] is None and check["metric"] in METRICS
    }


def _of_classes(model: Model, run: Records, classes: Sequence[str]) -> Records:
    if not classes:
        return run
    keep = np.isin(list(model.world.settings.incidents), classes)[run.category]
    names = (field.name for field in fields(Records) if field.name not in _NOT_BY_INCIDENT)
    return replace(run, **{name: getattr(run, name)[keep] for name in names})


def proposal_table(proposals: Sequence[Proposed]) -> pd.DataFrame:
    """A row for each figure of each proposal."""
    return pd.DataFrame(
        {
            "plan": own["name"],
            "model": own["model"],
            "method": own["method"],
            "optimal": own["optimal"],
            "incidents": "|".join(own["incidents"]) or "all",
            "figure": key,
            "promised": own["promised"].get(key),
            "restated": own.get("restated", False),
            "simulated": found["mean"],
            "simulated_low": found["low"],
            "simulated_high": found["high"],
            "note": own["note"],
        }
        for own in proposals
        for key, found in own["simulated"].items()
    )
