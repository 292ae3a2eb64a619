"""Whether one plan is better than another, and when their figures cannot say."""

import math
from collections.abc import Mapping
from typing import Any

from reports.text import wording
from sim.metrics.estimates import Interval, interval_of
from sim.metrics.metric import Verdict
from sim.metrics.table import metric

Summary = Mapping[str, Any]
WORTH_A_WORD = 0.001  # of the work, left out


def verdict(key: str, difference: wording.Interval | None) -> Verdict:
    """`better`, `worse`, `level`, or without an interval `unknown`: the metric's own test."""
    return metric(key).verdict(difference)


def charges(summary: Summary) -> str:
    """A caution for the search's own scores, where they differ from the plain figures."""
    key = summary["figures"][0]
    plans = (summary["plans"][name] for name in (summary["baseline"], "recommended"))
    shares = [plan.get(share) for plan in plans for share in {*metric(key).leaves_out, "unserved"}]
    if "robust" in summary:
        shares += [plan["left_out"] for plan in summary["robust"]["plans"].values()]
    if not any(share and share["mean"] for share in shares):
        return ""
    objective = metric(key).objective
    return f"The search's scores {objective.note}." if objective else ""


def uneven(summary: Summary, other: str, key: str | None = None) -> str | None:
    """Why a difference would mislead: the two plans leave out different shares of the work."""
    key, plans = key or summary["figures"][0], summary["plans"]
    for share in metric(key).leaves_out:
        ours, theirs = (plans[name].get(share) for name in ("recommended", other))
        if why := incomparable(f"'{other}'", key, plans[other].get(key), share, ours, theirs):
            return why
    return None


def incomparable(
    other: str,
    key: str,
    figure: Summary | None,
    share: str,
    ours: Summary | None,
    theirs: Summary | None,
) -> str | None:
    """Why the `other` plan's figure is no yardstick, if their shares left out differ."""
    if not _apart(share, ours, theirs):
        return None
    return (
        f"Its {wording.label(key).lower()} cannot be compared with that of {other} "
        f"({wording.estimate(key, figure)}), since they do different shares of the work. "
        f"{wording.label(share)}: {wording.estimate(share, ours)} against "
        f"{wording.estimate(share, theirs)}."
    )


def unpaired(ours: wording.Interval, theirs: wording.Interval) -> Interval:
    """One figure less another where only their own intervals are known. It errs wide."""
    sides = (("mean", "mean"), ("low", "high"), ("high", "low"))
    pairs = [(ours[a], theirs[b]) for a, b in sides]
    return interval_of(*(math.nan if None in pair else pair[0] - pair[1] for pair in pairs))


def _apart(share: str, ours: Summary | None, theirs: Summary | None) -> bool:
    """Whether two shares differ by enough to matter, unless that may be chance."""
    if not ours or not theirs:
        return False
    gap = unpaired(ours, theirs)
    return abs(gap["mean"] or 0) > WORTH_A_WORD and verdict(share, gap) != "level"
