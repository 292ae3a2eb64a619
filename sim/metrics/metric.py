"""What is declared about a metric, and the one test of a difference in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sim.metrics.charges import ReliefCharge
from sim.metrics.estimates import POSITIVE, SHARE, Bounds
from sim.metrics.measures import Condition, Measure

Verdict = Literal["better", "worse", "level", "unknown"]
DIFFERENCE_DECIMALS = 2


class Unit(NamedTuple):
    """How values are shown."""

    name: str
    symbol: str = ""
    difference: str = ""  # the symbol of a difference
    scale: int = 1  # from the value as stored to the value as shown
    axis: str = ""  # what a chart calls it, if it has no symbol


PERCENT = Unit("share", "%", "points", 100)
MINUTES = Unit("minutes", "min", "min")
MONEY = Unit("cost", axis="cost units")
NUMBER = Unit("number")


@dataclass(frozen=True)
class Objective:
    """A metric as the aim of a search."""

    name: str
    offered: Condition
    note: str  # what the search's scores add to the plain figure
    charge: ReliefCharge | None = None  # for incidents, the unit decides the charge


@dataclass(frozen=True)
class Metric:
    """One row of the table."""

    name: str  # its key in summaries and tables
    label: str
    unit: Unit
    better: Literal["higher", "lower"] | None
    definition: str = ""
    measure: Measure | None = None  # None if a study works it out
    objective: Objective | None = None
    leaves_out: tuple[str, ...] = ()  # the shares of the work that it says nothing of
    shown: Literal["first", "always", "unless zero", "in files"] = "unless zero"
    beyond_response: bool = False  # whether a response in time does not settle it

    @property
    def is_share(self) -> bool:
        """Whether it lies between 0 and 1, and is shown in per cent."""
        return self.unit == PERCENT

    @property
    def is_time(self) -> bool:
        """Whether it is in minutes."""
        return self.unit == MINUTES

    @property
    def bounds(self) -> Bounds:
        """The values that it can take."""
        return SHARE if self.is_share else POSITIVE

    def shows_as_zero(self, difference: float) -> bool:
        """Whether a difference is too small to be seen as it is printed."""
        shown = difference * self.unit.scale
        return not (round(shown, DIFFERENCE_DECIMALS) if self.unit.symbol else round(shown, 9))

    def differs(self, difference: Mapping[str, Any] | None) -> bool | None:
        """Whether a difference's interval leaves out zero, and it is not shown as zero.

        None if there is no interval.
        """
        if not difference or any(difference.get(k) is None for k in ("mean", "low", "high")):
            return None
        chance = difference["low"] <= 0 <= difference["high"]
        return not chance and not self.shows_as_zero(difference["mean"])

    def verdict(self, difference: Mapping[str, Any] | None) -> Verdict:
        """What the interval of one figure less another says of the first.

        It is `unknown` if there is no interval, or if they differ and neither way is better.
        """
        if (differs := self.differs(difference)) is False:
            return "level"
        if not difference or not differs or self.better is None:
            return "unknown"
        return "better" if (difference["low"] > 0) == (self.better == "higher") else "worse"
