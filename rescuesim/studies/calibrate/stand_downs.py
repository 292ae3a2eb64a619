"""Calls to which a vehicle was sent, and at which none arrived."""

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.fitted import Fitted, Keys
from rescuesim.studies.calibrate.travel import Fleet

_FEWEST_LONG = 10


def kept_long(calls: pd.DataFrame, fleets: dict[str, Fleet]) -> pd.Series:
    """Which of them lasted far longer than the trip, as a search does that finds nothing.

    A stand-down would lose that work. A few such jobs are taken as stand-downs all the same.
    """
    own = calls[calls["stood_down"]]
    trip = pd.Series(np.inf, own.index)
    for name, sent in own.groupby("vehicle"):
        trip[sent.index] = fleets[str(name)].expected(sent["cell"])
    is_long = own["available"] - own["dispatched"].fillna(own["received"]) > 2 * trip + 10
    is_long &= is_long.sum() >= max(_FEWEST_LONG, len(own) / 10)
    return is_long.reindex(calls.index, fill_value=False)


def stand_down_keys(
    counted: pd.DataFrame, calls: pd.DataFrame, fleets: dict[str, Fleet], fitted: Fitted
) -> Keys:
    """The key `stand_down` of the class whose calls are `counted`. `calls` are of all classes."""
    if not (count := int(counted["called_off"].sum())):
        return {}
    own, share = calls[calls.index.isin(counted.index[counted["called_off"]])], count / len(counted)
    if len(own) and calls["en_route"][calls["on_scene"].notna()].notna().mean() > 0.8:
        early = own["en_route"].isna().mean()
    elif own["available"].notna().any():
        turnout = own["vehicle"].map({name: fleet.turnout or 0.0 for name, fleet in fleets.items()})
        busy = (own["available"] - own["dispatched"].fillna(own["received"])).dropna()
        early = (busy < turnout[busy.index]).mean()
        fitted.assume(
            "The log does not say which units set off, so those that were stood down within the "
            "usual turnout are taken not to have left."
        )
    else:
        early = 0.0
        fitted.assume("The log does not say when units were stood down, so it is on the way.")
    shares = {"before_leaving": share * early, "on_the_way": share * (1 - early)}
    # Rounded down, so that they cannot add up to more than 1.
    keys = {key: int(part * 10_000 + 1e-6) / 10_000 for key, part in shares.items() if part}
    return {"stand_down": (keys, f"fitted: {count:,} of {len(counted):,} calls")}
