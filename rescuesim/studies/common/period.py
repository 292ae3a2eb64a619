"""Says which period a result stands for, and warns where that or its warm-up may mislead."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from reports.summary import PeriodEntry
from reports.text import wording
from rescuesim.studies.common.inputs import warn
from scenarios.plan import Plan
from scenarios.units import DAY, HOUR, YEAR
from sim.draws.period import seasonal_keys, series_length, weekly_patterns
from sim.draws.warmup import settling_time
from sim.metrics.measures import has_calls
from sim.model import Model

_UNEVEN = 0.02  # of a weekly pattern: more or less than its due that a run may hold
_FEWEST_BREAKDOWNS = 4  # with this many due, under 2 % of studies meet none
_SLIGHT_DOWNTIME = 0.001  # of a vehicle's time


def add_period(summary: dict[str, Any], model: Model, plans: Mapping[str, Plan]) -> None:
    """Add the entry `period`, and its warnings."""
    model = model.for_plans(plans.values())
    summary["period"] = period_entry(model)
    warn(summary, period_cautions(model, plans))


def period_entry(model: Model) -> PeriodEntry:
    """The period of a model that has been made ready for its plans."""
    return PeriodEntry(
        start=model.period.start.isoformat(),
        spread_min=model.period.spread,
        warmup_min=0.0 - model.calendar.first,
        text=_described(model),
    )


def period_cautions(model: Model, plans: Mapping[str, Plan]) -> list[str]:
    """Where that period, or its warm-up, may mislead."""
    if model.trace:
        return list(_never_serviced(model))
    cautions = _partial(model), _uneven(model), _too_cold(model, plans), _too_rare(model, plans)
    return [text for kind in (*cautions, _never_serviced(model)) for text in kind]


def _days(minutes: float) -> str:
    size, unit = (HOUR, "hour") if minutes < DAY else (DAY, "day")
    count = round(minutes / size, 2 if minutes < 10 * DAY else 0)
    return f"{count:,g} {unit}{'' if count == 1 else 's'}"


def _described(model: Model) -> str:
    period, horizon, world = model.period, model.calendar.horizon, model.world
    if model.trace:
        day = period.start + timedelta(days=round(model.calendar.unlogged / DAY))
        since = f", from {day}" if model.calendar.unlogged else ""
        return f"The figures stand for the trace's {_days(model.calendar.measured)}{since}."
    if period.spread:
        whole = "the whole year"
        if period.spread == series_length(world):
            whole = f"the whole weather series of {_days(period.spread)}"
        elif period.spread > YEAR:
            whole = f"the {period.spread / YEAR:.0f} years that the dates of servicing span"
        return (
            f"The figures stand for {whole}: the replications, of {_days(horizon)} each, start on "
            "days that are spread over it."
        )
    if seasonal_keys(world) or series_length(world) or any(_uneven(model)):
        if horizon <= DAY:
            return f"The figures stand for the first {horizon / HOUR:.3g} hours of {period.start}."
        last = period.start + timedelta(minutes=max(horizon - 1, 0))
        return f"The figures stand for {period.start} to {last}."
    return f"The figures stand for any {_days(horizon)}, since nothing here depends on the season."


def _partial(model: Model) -> Iterator[str]:
    """Where the replications together see only a part of the year or of the weather series."""
    period, horizon, world = model.period, model.calendar.horizon, model.world
    length = series_length(world)
    # With a start, servicing is meant for its very dates.
    seasonal = [key for key in seasonal_keys(world) if not key.endswith(".servicing")]
    if period.spread and period.replications < 4 and period.replications * horizon < period.spread:
        yield (
            f"the run sees only {_days(period.replications * horizon)} of the "
            f"{_days(period.spread)} over which the seasons or the weather vary; use more "
            "replications"
        )
    if period.spread:
        return
    if seasonal and horizon < YEAR:
        yield (
            f"{seasonal[0]} varies over the year, but with run.start the run covers only "
            f"{_days(horizon)} from {period.start}; leave run.start out for the whole year"
        )
    if length > horizon:
        yield (
            f"with run.start, the run uses only {_days(horizon)} of the weather series' "
            f"{_days(length)}; leave run.start out for the whole series"
        )


def _uneven(model: Model) -> Iterator[str]:
    """Where a run of part of a week, or of a day, sees too much or too little of a pattern."""
    if not has_calls(model.world):  # deliveries alone are one episode, not a sample of weeks
        return
    horizon, patterns = model.calendar.horizon, weekly_patterns(model.world)
    excess = {name: model.period.excess(own, horizon) for name, own in patterns.items()}
    name = max(excess, key=lambda own: abs(excess[own]), default="")
    if name and abs(excess[name]) > _UNEVEN:
        yield (
            f"a run of {_days(horizon)} has {100 * abs(excess[name]):.0f} % "
            f"{'more' if excess[name] > 0 else 'fewer'} {name} a day than a whole week has, which "
            f"biases its figures; use a duration of whole weeks, such as "
            f"{7 * math.ceil(horizon / DAY / 7)} d"
        )


def _too_rare(model: Model, plans: Mapping[str, Plan]) -> Iterator[str]:
    """Where breakdowns matter, yet the replications may well meet none."""
    measured = model.period.replications * model.calendar.horizon * has_calls(model.world)
    for name, vehicle in model.world.settings.vehicles.items():
        fleet = min((n for plan in plans.values() if (n := plan.fleet()[name])), default=0)
        if not (fleet and measured and vehicle.breakdowns):
            continue
        repair = vehicle.breakdowns.duration.expected
        cycle = vehicle.breakdowns.every + repair
        due = fleet * measured / cycle
        if due < _FEWEST_BREAKDOWNS and repair / cycle > _SLIGHT_DOWNTIME:
            needed = wording.days(model.calendar.horizon * _FEWEST_BREAKDOWNS / due)
            yield (
                f"all replications together expect only {due:.1f} breakdowns of '{name}', too few "
                f"for the intervals to allow for; use a duration of {needed} or more"
            )


def _never_serviced(model: Model) -> Iterator[str]:
    """Where a run on given days meets none of a type's dates of servicing."""
    first = model.period.start
    last = first + timedelta(minutes=max(model.calendar.horizon - 1, 0))
    for name, vehicle in model.world.settings.vehicles.items():
        met = (own.start <= last and first <= (own.end or own.start) for own in vehicle.servicing)
        if vehicle.servicing and model.world.settings.run.start_given and not any(met):
            yield (
                f"no date of vehicles.{name}.servicing falls in the run, from {first} to {last}; "
                "check the dates, or leave run.start out so that they recur"
            )


def _too_cold(model: Model, plans: Mapping[str, Plan]) -> Iterator[str]:
    warmup = 0.0 - model.calendar.first
    for name, plan in plans.items():
        needed = settling_time(model.world, plan)
        # In a long run, the first days hardly count.
        if warmup < needed / 2 and needed - warmup > model.calendar.horizon / 50:
            yield (
                f"plan '{name}' needs about {_days(needed)} to settle from an idle fleet, but the "
                f"warm-up is {_days(warmup)}, so its figures may flatter it; set run.warmup to that"
            )
