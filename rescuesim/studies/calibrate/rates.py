"""Fits the rate of each class to every call that counts, and reports its trend."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.demand import Period
from rescuesim.studies.calibrate.fitted import Keys
from rescuesim.studies.calibrate.trend import Rates, ends_apart, fit_trend
from scenarios.notes import listing


def class_rates(counted: pd.DataFrame, period: Period) -> dict[str, Rates]:
    """Each class's rates. One that shows no trend of its own follows that of all such classes."""
    hours, own = period.hours[period.fitted], counted[counted["fitted"]]
    dated = own[own["clock"].notna()]
    rates = {}
    for name, calls in counted.groupby("class"):
        known = dated[dated["class"] == name]
        if len(known):  # its calls that have no date are spread over those that have
            fit = fit_trend(known, hours)
            rates[str(name)] = replace(fit, mean=fit.mean * len(calls) / calls["clock"].count())
        else:
            rates[str(name)] = Rates(24 * len(calls) / len(period.hours), {})
    steady = [name for name, fit in rates.items() if fit.since is None]
    if len(steady) > 1 and (all_ := fit_trend(dated[dated["class"].isin(steady)], hours)).since:
        for name in steady:
            rates[name] = replace(
                rates[name], first=all_.first, recent=all_.recent, since=all_.since
            )
    return rates


def rate_keys(rates: Rates, calls: int, days: float, recent: bool) -> Keys:
    """A class's rate and patterns, at its recent level or at its mean."""
    rate, basis = rates.mean, f"fitted to {calls:,} calls in {days:.4g} days"
    if recent and rates.since:
        rate, basis = rate * rates.recent, f"the level since {rates.since}, {basis}"
    varied = {key: factors for key, factors in rates.patterns.items() if np.ptp(factors)}
    keys: Keys = {"rate": (f"{rate:.4g} /d", basis)}
    return keys | {key: (factors.round(3).tolist(), "fitted") for key, factors in varied.items()}


def trends(rates: dict[str, Rates]) -> dict[str, dict[str, Any]]:
    """The classes whose level changed, with their calls a day."""
    return {
        name: {"at_first": own.mean * own.first, "mean": own.mean}
        | {"recent": own.mean * own.recent, "since": str(own.since)}
        for name, own in rates.items()
        if own.since
    }


def trend_warnings(rates: dict[str, Rates], clock: pd.Series, period: Period) -> Iterator[str]:
    """Each change of level in words."""
    changes = [
        _change("calls" if len(rates) == 1 else f"'{name}'", own)
        for name, own in rates.items()
        if own.since
    ]
    if changes:
        is_short = period.hours[-1] - period.hours[0] < 360 * 24
        yield (
            f"it has a trend: {listing(changes)}; the scenario has the recent level"
            + ", which in a log of under a year may be only a season's" * bool(is_short)
        )
    elif ends := ends_apart(clock, period.hours):
        yield (
            f"it may have a trend: there are {ends[0]:,.2f} calls a day in its first four weeks "
            f"and {ends[1]:,.2f} in its last, but one year cannot tell that from the seasons, so "
            "the scenario has the year's mean; give a longer log, or only the recent months"
        )


def _change(name: str, rates: Rates) -> str:
    first, recent = rates.mean * rates.first, rates.mean * rates.recent
    return (
        f"{name} {'rose' if recent > first else 'fell'} from {first:,.2f} a day at first to "
        f"{recent:,.2f} since {rates.since}, with a mean of {rates.mean:,.2f}"
    )
