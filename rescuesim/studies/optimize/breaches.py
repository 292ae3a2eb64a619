"""Checks a plan against the search's safeguards once more, on the report's draws."""

from collections.abc import Sequence

import pandas as pd

from optim.search.safeguards import TOLERANCE, excesses
from reports.optimize_summary import OptimizeSummary
from reports.text import wording
from reports.text.verdicts import verdict

_REMEDY = "allow more evaluations, vehicles or moves, if you can"


def left_out_beyond(summary: OptimizeSummary, name: str, shares: Sequence[str]) -> dict[str, str]:
    """A warning for each share of the work that a plan leaves out more than the baseline does."""
    gaps = summary["differences"][name]
    return {
        key: f"plan '{name}' leaves out more than '{summary['baseline']}' does "
        f"({wording.label(key).lower()} {wording.estimate(key, gaps[key], difference=True)}); "
        + _REMEDY
        for key in excesses({key: gaps[key]["mean"] or 0.0 for key in shares})
        if key not in TOLERANCE or verdict(key, gaps[key]) != "level"
    }


def lost_beyond(losers: pd.DataFrame, name: str, most: float) -> dict[str, str]:
    """A warning, under the key `protect`, if zones lose more than that share on time."""
    zones = losers[(losers["by"] == "zone") & (losers["figure"] == "on_time")]
    if (over := zones[zones["change"] < -most]).empty:
        return {}
    worst = over.iloc[0]
    gap = wording.estimate("on_time", wording.row_interval(worst, "change"), difference=True)
    others = f", as do {len(over) - 1:,} more zones" * (len(over) > 1)
    certain = (over["change_high"] < -most).any()
    return {
        "protect": f"under plan '{name}', {worst['name']} loses more than protect allows "
        f"({gap}){others}; {_REMEDY if certain else 'the excess is small enough to be chance'}"
    }
