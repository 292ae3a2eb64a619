"""Says which period a result stands for, and warns where that or its warm-up may mislead."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from reports.summary import PeriodEntry
from rescuesim.studies.common.inputs import warn
from scenarios.plan import Plan
from scenarios.units import DAY, YEAR
from sim.draws.period import seasonal_keys, series_length
from sim.draws.warmup import settling_time
from sim.model import Model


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
    return [] if model.trace else [*_partial(model), *_too_cold(model, plans)]


def _days(minutes: float) -> str:
    days = round(minutes / DAY, 2 if minutes < 10 * DAY else 0)
    return f"{days:,g} day{'' if days == 1 else 's'}"


def _described(model: Model) -> str:
    period, horizon, world = model.period, model.calendar.horizon, model.world
    if model.trace:
        return f"The figures stand for the trace's {_days(horizon)}."
    if period.spread:
        whole = "the whole year"
        if period.spread == series_length(world):
            whole = f"the whole weather series of {_days(period.spread)}"
        return (
            f"The figures stand for {whole}: the replications, of {_days(horizon)} each, start on "
            "days that are spread over it."
        )
    if seasonal_keys(world) or series_length(world):
        last = period.start + timedelta(minutes=max(horizon - 1, 0))
        return f"The figures stand for {period.start} to {last}."
    return f"The figures stand for any {_days(horizon)}, since nothing here depends on the season."


def _partial(model: Model) -> Iterator[str]:
    """Where the replications together see only a part of the year or of the weather series."""
    period, horizon, world = model.period, model.calendar.horizon, model.world
    length, seasonal = series_length(world), seasonal_keys(world)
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
