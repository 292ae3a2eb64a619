"""What a reader must know before trusting simulated plans' figures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reports.summary import PlanEntry
from reports.text import wording
from scenarios.plan import Plan
from sim.metrics.charges import unsupported
from sim.metrics.estimates import Estimate
from sim.metrics.intervals import FEWEST_FOR_MEAN, FEWEST_FOR_SHARE
from sim.metrics.table import HEADLINE
from sim.model import Model
from sim.records import Records

_TO_BE_SURE = 1.5  # a run that expects just enough calls would fall short half the time


def durations_needed(model: Model, figures: Mapping[str, Estimate]) -> dict[str, float]:
    """For each figure with too few calls for an interval, the minutes that a run would need."""
    if model.trace:
        return {}
    rate = sum(incidents.rate for incidents in model.world.settings.incidents.values())
    if rate and model.stress.lasting and np.isnan(figures["on_time"].mean):  # no call arose
        one_call = 1 / rate / len(figures["on_time"].values)
        fewest = {"on_time": FEWEST_FOR_SHARE, "mean_response_min": FEWEST_FOR_MEAN}
        return {name: _TO_BE_SURE * calls * one_call for name, calls in fewest.items()}
    return {
        name: float(_TO_BE_SURE * own.shortfall * model.calendar.horizon)
        for name, own in figures.items()
        if own.shortfall is not None and 1 < own.shortfall < np.inf
    }


def too_few_calls(plans: Mapping[str, PlanEntry], replications: int) -> Iterator[str]:
    """A warning if a headline figure has no interval for want of calls."""
    needed = wording.durations_needed(plans.values(), HEADLINE)
    if needed and replications > 1:
        yield wording.too_few_calls(needed)


def left_out(
    model: Model, name: str, plan: Plan, entry: PlanEntry, runs: Sequence[Records]
) -> Iterator[str]:
    """Warnings of the work that a plan does not do, or cannot keep up with."""
    outcomes, of_all = entry["outcomes"], f"of {entry['incidents']:,} incidents"
    dropped = "they count as late, and are left out of the mean response"
    if any(run.called_off.any() for run in runs):
        dropped = f"unless they would have been stood down, {dropped}"
    outside = model.world.settings.dispatch.outside_help
    if entry["overloaded"]:
        yield (
            f"plan '{name}' is overloaded: the queue of {', '.join(entry['overloaded'])} calls "
            "keeps growing, so its averages do not settle and depend on the run's length; the "
            "vehicles or hospital bays that serve these calls are too few"
        )
    if count := outcomes.get("unserved"):
        yield f"plan '{name}' cannot serve {count:,} {of_all}; {dropped}"
    if count := outcomes.get("no_hospital"):
        yield (
            f"plan '{name}' reaches {count:,} {of_all} from which it cannot take the patient to "
            "hospital"
        )
    if (count := outcomes.get("outside")) and not (outside and outside.response):
        yield f"plan '{name}' refers {count:,} {of_all} to outside help; {dropped}"
    classes = np.concatenate([run.category[unsupported(model, run)] for run in runs])
    if len(classes):
        yield (
            f"plan '{name}' leaves {len(classes):,} {of_all} without the support that they need "
            f"({_why_unsupported(model, plan, np.unique(classes))}); the share on time does not "
            "show this"
        )


def _why_unsupported(model: Model, plan: Plan, categories: np.ndarray) -> str:
    classes = list(model.world.settings.incidents.values())
    kinds = dict.fromkeys(k for c in categories for k, count in classes[c].support.items() if count)
    if absent := [kind for kind in kinds if not plan.fleet()[kind]]:
        return f"it has no {' and no '.join(absent)}"
    return f"the {' or '.join(kinds)} was out of reach, off duty or busy for too long"
