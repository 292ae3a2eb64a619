"""Whether one plan is better than another, and when their figures cannot say."""

from collections.abc import Mapping
from typing import Any

from reports.text import wording

Summary = Mapping[str, Any]
WORTH_A_WORD = 0.001  # of the work, left out


def verdict(key: str, difference: wording.Interval | None) -> str:
    """`better`, `worse`, `level`, or without an interval `unknown`."""
    if not difference or difference["low"] is None or difference["high"] is None:
        return "unknown"
    if difference["low"] <= 0 <= difference["high"]:
        return "level"
    return "better" if (difference["low"] > 0) == key.endswith("on_time") else "worse"


def charges(summary: Summary) -> str:
    """A caution for the search's own scores, where they differ from the plain figures."""
    key = summary["figures"][0]
    plans = (summary["plans"][name] for name in (summary["baseline"], "recommended"))
    shares = [plan.get(share) for plan in plans for share in _left_out(key)]
    if "robust" in summary:
        shares += [plan["left_out"] for plan in summary["robust"]["plans"].values()]
    if not any(share and share["mean"] for share in shares):
        return ""
    if key.endswith("on_time"):
        return "The search's scores count a patient left behind as one more late call."
    if key.endswith("_min"):
        return "The search's scores count whatever never arrives as 24 hours."
    return "The search's scores include a charge for unmet demand."


def _left_out(key: str) -> list[str]:
    """The shares of the work that a figure says nothing of."""
    if key.startswith(("relief_", "total_cost")):
        return ["relief_unmet"] * (key != "relief_on_time")
    return ["no_hospital", *["unserved"] * key.startswith("mean")]


def uneven(summary: Summary, other: str, key: str | None = None) -> str | None:
    """Why a difference would mislead: the two plans leave out different shares of the work."""
    key, plans = key or summary["figures"][0], summary["plans"]
    for share in _left_out(key):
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
    if not _apart(ours, theirs):
        return None
    return (
        f"Its {wording.label(key).lower()} cannot be compared with that of {other} "
        f"({wording.estimate(key, figure)}), since they do different shares of the work. "
        f"{wording.label(share)}: {wording.estimate(share, ours)} against "
        f"{wording.estimate(share, theirs)}."
    )


def _apart(ours: Summary | None, theirs: Summary | None) -> bool:
    """Whether two shares differ by more than chance, and by enough to matter."""
    if not ours or not theirs or None in (ours["mean"], theirs["mean"]):
        return False
    overlap = None not in (ours["low"], theirs["low"]) and (
        ours["low"] <= theirs["high"] and theirs["low"] <= ours["high"]
    )
    return not overlap and abs(ours["mean"] - theirs["mean"]) > WORTH_A_WORD
