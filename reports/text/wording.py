"""Figures in words, the same in the terminal and in the report."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from scenarios.notes import listing
from scenarios.units import DAY
from sim.metrics import estimates
from sim.metrics.metric import DIFFERENCE_DECIMALS
from sim.metrics.table import HEADLINE, METRICS, metric

Interval = Mapping[str, Any]  # an `estimates.Interval`, or any mapping with its keys


def label(key: str) -> str:
    """A figure's name."""
    return metric(key).label


def effect(step: str) -> str:
    """A step of `compare`'s breakdown. Files keep the released name of the transfers' step."""
    return "transfers" if step == "handovers" else step


def number(key: str, value: float | None, *, signed: bool = False) -> str:
    """A figure's value without its unit."""
    if value is None:
        return "–"
    unit, sign = metric(key).unit, "+" if signed else ""
    if unit.symbol:
        return f"{value * unit.scale:{sign}z,.{DIFFERENCE_DECIMALS if signed else 1}f}"
    return f"{value:{sign}z,.0f}" if abs(value) >= 1000 else f"{value:{sign}z.3g}"


def unit(key: str, *, difference: bool = False) -> str:
    """A figure's unit."""
    own = metric(key).unit
    return own.difference if difference else own.symbol


def value(key: str, figure: float | None) -> str:
    """A figure without an interval, such as `97.1 %`."""
    return "–" if figure is None else f"{number(key, figure)} {unit(key)}".strip()


def estimate(key: str, interval: Interval | None, *, difference: bool = False) -> str:
    """Such as `90.0 % (89.8 to 90.2)`."""
    if not interval or interval["mean"] is None:
        return "–"
    mean, low, high = (number(key, interval[k], signed=difference) for k in ("mean", "low", "high"))
    text = f"{mean} {unit(key, difference=difference)}".strip()
    certain = interval["low"] is None or interval["low"] == interval["high"]
    nothing = low == high == number(key, 0.0, signed=difference)
    return text if certain or nothing else f"{text} ({low} to {high})"


def row_interval(row: Mapping[Any, Any], key: str) -> estimates.Interval:
    """A table's columns `KEY`, `KEY_low` and `KEY_high` as an interval."""
    return estimates.interval_of(row[key], row[f"{key}_low"], row[f"{key}_high"])


def shown_figures(plans: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The figures that say something about these plans."""

    def tells(key: str, plan: Mapping[str, Any]) -> bool:
        mean = (plan.get(key) or {}).get("mean")
        return mean is not None and (bool(mean) or METRICS[key].shown != "unless zero")

    keys = (row.name for row in METRICS.values() if row.measure and row.shown != "in files")
    return [key for key in keys if any(tells(key, plan) for plan in plans.values())]


def leading_figures(summary: Mapping[str, Any], plan: Mapping[str, Any]) -> list[str]:
    """The few figures to show first: a search's objectives, then the usual ones."""
    aims = summary["figures"] if summary["command"] == "optimize" else []
    keys = dict.fromkeys([*aims, *HEADLINE])
    known = [k for k in keys if isinstance(plan.get(k), dict) and plan[k]["mean"] is not None]
    return known[: max(len(aims), 3)]


def durations_needed(
    plans: Iterable[Mapping[str, Any]], keys: Iterable[str] = METRICS
) -> dict[str, float]:
    """Those of the figures that lack an interval for want of calls, and the minutes they need."""
    each = [plan.get("duration_needed_min", {}) for plan in plans]
    longest = {key: max((own.get(key, 0) for own in each), default=0) for key in keys}
    return {key: minutes for key, minutes in longest.items() if minutes}


def days(minutes: float) -> str:
    """A duration in whole days, rounded up to two digits."""
    step = 10 ** max(math.floor(math.log10(minutes / DAY)) - 1, 0)
    return f"{math.ceil(minutes / DAY / step) * step} d"


def too_few_calls(needed: Mapping[str, float]) -> str:
    """Which figures have no interval, and how long a run it would take."""
    return (
        f"there are too few calls to give an interval for {listing(map(quoted_label, needed))}; "
        f"that takes a duration of about {days(max(needed.values()))}, or more replications"
    )


def quoted_label(key: str) -> str:
    """A figure's name within a sentence."""
    return f"'{label(key)}'"


def basis(summary: Mapping[str, Any]) -> str:
    """What the simulated figures rest on."""
    engine = f"{summary['engine']} engine, seed {summary['seed']}"
    if summary.get("trace"):
        return f"Simulated: one replay of {summary['trace']} ({engine}), so there are no intervals."
    length, count = summary["duration_min"] / DAY, summary["replications"]
    intervals = "Brackets hold 95 % intervals." if count > 1 else "One run gives no intervals."
    return f"Simulated: {count} × {length:g} days ({engine}). {intervals}"
