"""Figures in words, the same in the terminal and in the report."""

import math
from collections.abc import Mapping
from typing import Any

Interval = Mapping[str, float | None]

# Each figure's label and unit. A share is shown in per cent, and its differences in points.
FIGURES = {
    "on_time": ("On time", "%"),
    "mean_response_min": ("Mean response", "min"),
    "median_response_min": ("Median response", "min"),
    "p90_response_min": ("90th percentile", "min"),
    "mean_to_hospital_min": ("Time to hospital", "min"),
    "hospital_on_time": ("In hospital on time", "%"),
    "mean_wait_min": ("Wait for a vehicle", "min"),
    "waited": ("Had to wait", "%"),
    "mean_bay_wait_min": ("Wait for a bay", "min"),
    "utilisation": ("Utilisation", "%"),
    "overtime": ("Overtime", "%"),
    "unserved": ("Unserved", "%"),
    "handed_off": ("Handed off", "%"),
    "no_hospital": ("Not taken to hospital", "%"),
    "left_out": ("No response or no hospital", "%"),
    "worst_zone_on_time": ("Worst zone on time", "%"),
    "zone_spread": ("Spread between zones", "%"),
    "relief_on_time": ("Delivered in the window", "%"),
    "relief_by_deadline": ("Delivered by the deadline", "%"),
    "relief_early": ("Delivered early", "%"),
    "relief_late": ("Delivered late", "%"),
    "relief_unmet": ("Demand unmet", "%"),
    "relief_mean_lateness_min": ("Mean lateness", "min"),
    "relief_penalty": ("Penalties", ""),
    "relief_operating_cost": ("Operating cost", ""),
    "relief_unfairness": ("Unfairness", ""),
    "relief_least_served": ("Least-served point", "%"),
    "total_cost": ("Total cost", ""),
    "worst_day_on_time": ("Worst day on time", "%"),
    "recovery_min": ("Time to recover", "min"),
    "variation": ("Share of the variation", "%"),
}
HEADLINE = (
    *("on_time", "mean_response_min", "p90_response_min"),
    *("relief_on_time", "relief_mean_lateness_min", "total_cost"),
)


def label(key: str) -> str:
    """A figure's name."""
    return FIGURES.get(key, (key.replace("_", " ").capitalize(), ""))[0]


def number(key: str, value: float | None, *, signed: bool = False) -> str:
    """A figure's value without its unit."""
    if value is None:
        return "–"
    unit, sign = FIGURES.get(key, ("", ""))[1], "+" if signed else ""
    if unit:
        return f"{value * (100 if unit == '%' else 1):{sign}z,.{2 if signed else 1}f}"
    return f"{value:{sign}z,.0f}" if abs(value) >= 1000 else f"{value:{sign}z.3g}"


def unit(key: str, *, difference: bool = False) -> str:
    """A figure's unit."""
    own = FIGURES.get(key, ("", ""))[1]
    return "points" if difference and own == "%" else own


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
    return text if certain else f"{text} ({low} to {high})"


def row_interval(row: Mapping[str, Any], key: str) -> dict[str, float | None]:
    """A table's columns `KEY`, `KEY_low` and `KEY_high` as an interval."""
    values = {"mean": row[key], "low": row[f"{key}_low"], "high": row[f"{key}_high"]}
    return {name: float(value) if math.isfinite(value) else None for name, value in values.items()}


def shown_figures(plans: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The figures that say something about these plans."""
    always = (*HEADLINE, "unserved", "worst_zone_on_time", "relief_unmet")

    def tells(key: str, plan: Mapping[str, Any]) -> bool:
        mean = (plan.get(key) or {}).get("mean")
        return mean is not None and (bool(mean) or key in always)

    return [key for key in FIGURES if any(tells(key, plan) for plan in plans.values())]


def leading_figures(summary: Mapping[str, Any], plan: Mapping[str, Any]) -> list[str]:
    """The few figures to show first: a search's objectives, then the usual ones."""
    aims = summary["figures"] if summary["command"] == "optimize" else []
    keys = dict.fromkeys([*aims, *HEADLINE])
    known = [k for k in keys if isinstance(plan.get(k), dict) and plan[k]["mean"] is not None]
    return known[: max(len(aims), 3)]


def basis(summary: Mapping[str, Any]) -> str:
    """What the simulated figures rest on."""
    engine = f"{summary['engine']} engine, seed {summary['seed']}"
    if summary.get("trace"):
        return f"Simulated: one replay of {summary['trace']} ({engine}), so there are no intervals."
    days, count = summary["duration_min"] / 1440, summary["replications"]
    intervals = "Brackets hold 95 % intervals." if count > 1 else "One run gives no intervals."
    return f"Simulated: {count} × {days:g} days ({engine}). {intervals}"
