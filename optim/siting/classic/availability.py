"""Expected covering with the real fleet: how often each type is busy, and when it is on shift."""

import numpy as np

from optim import moves
from optim.estimates.duty import weekly_duty
from optim.estimates.workload import MOST_BUSY, workload
from optim.limits import Floats, Limits
from optim.siting.classic.covering import ExpectedCover
from optim.siting.classic.inputs import Instance
from optim.siting.job import Job
from scenarios.rosters import uptime
from scenarios.schema.models import Expected
from scenarios.world import World

USUAL_BUSY = 0.3


def expected_cover(job: Job, instance: Instance, keys: Expected, limits: Limits) -> ExpectedCover:
    """The model, with the demand rows once for each period in which other types are on shift.

    A busy fraction that the user gives stands for everything that keeps a vehicle from a call.
    """
    names, world = limits.vehicle_names, instance.world
    fraction = keys.busy_fraction
    given = dict.fromkeys(names, fraction) if isinstance(fraction, float) else fraction or {}
    job.check_names("busy_fraction", given, names, "placed vehicle type")
    cover, weights, busy = instance.reach.within, instance.weights, np.full(len(names), USUAL_BUSY)
    estimated = np.array([name not in given for name in names])
    if world is not None and instance.kinds is not None:
        job.notes += _left_out(world, names, given)
        if estimated.any():
            busy = _estimate(world, limits)
            on, shares = _periods(world, names, estimated, instance.kinds)
            cover = np.hstack([cover & types[limits.vehicle, None] for types in on])
            weights = (shares * weights).ravel()
    if missing := [f"{n} {q:.2f}" for n, q in zip(names, busy, strict=True) if n not in given]:
        origin = "assumed" if instance.kinds is None else "estimated from the calls"
        job.notes.append(
            f"Busy fraction, {origin}: {', '.join(missing)}. Set busy_fraction to change it."
        )
    busy = np.array([given.get(name, q) for name, q in zip(names, busy, strict=True)])
    if (estimated & (busy >= MOST_BUSY)).any():
        job.notes.append(
            f"An estimate of {MOST_BUSY} is the cap: that type may have more work than it can do."
        )
    return ExpectedCover(cover, weights, limits, busy)


def _estimate(world: World, limits: Limits) -> Floats:
    """Each type's busy fraction on shift, as if its vehicles were spread over all its sites."""
    most, usable = limits.most_by_vehicle(), limits.upper > 0
    if np.isfinite(limits.budget) or most.sum() > limits.total[1]:
        bought = limits.by_vehicle(moves.random_plans(limits, 50, np.random.default_rng(0)))
        most = bought[bought.sum(1) >= np.quantile(bought.sum(1), 0.9)].mean(0)
    spread = usable * (most / np.maximum(limits.by_vehicle(usable), 1))[limits.vehicle]
    names, types = limits.vehicle_names, list(world.settings.vehicles)
    work = workload(world, limits.site, [names[kind] for kind in limits.vehicle])
    return work.busy_on_shift(spread, len(types))[[types.index(name) for name in names]]


def _periods(
    world: World, names: tuple[str, ...], estimated: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, Floats]:
    """For each period: which placed types are on shift, and its share of each row's calls."""
    settings, duty = world.settings, weekly_duty(world.settings)
    on = duty.on[:, [list(settings.vehicles).index(name) for name in names]] | ~estimated
    on, period = np.unique(on, axis=0, return_inverse=True)
    calls = np.zeros((len(on), len(settings.incidents)))
    np.add.at(calls, period.ravel(), duty.calls)
    number = {name: c for c, name in enumerate(settings.incidents)}
    return on, calls[:, [number[kind] for kind in kinds]]


def _left_out(world: World, names: tuple[str, ...], given: dict[str, float]) -> list[str]:
    """Notes on how shifts, downtime and weather count."""
    kinds = {name: world.settings.vehicles[name] for name in names}
    away = [name for name, v in kinds.items() if v.shifts or uptime(v) < 1]
    limited = [
        name
        for name, v in kinds.items()
        if v.daylight_only or (world.settings.weather and (v.max_wind < np.inf or v.min_visibility))
    ]
    notes = {
        "Shifts, maintenance and breakdowns count for {}: a vehicle covers only while on shift, "
        "and its busy fraction is for that time.": [name for name in away if name not in given],
        "The model leaves out the shifts, maintenance and breakdowns of {}, unless the given "
        "busy_fraction includes them.": [name for name in away if name in given],
        "The model leaves out the limits that daylight and weather set to {}.": limited,
    }
    return [note.format(", ".join(types)) for note, types in notes.items() if types]
