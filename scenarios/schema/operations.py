"""The `[dispatch]`, `[weather]` and `[relief]` sections."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarios.schema.base import (
    Amount,
    Count,
    Distance,
    Factor,
    Minutes,
    Period,
    Section,
    Share,
    Source,
    Speed,
    Values,
    listed,
)
from scenarios.schema.durations import Duration


class OutsideHelp(Section):
    """Refers a call to another service when nobody is free."""

    after: Minutes = 0.0
    """How long a call waits first."""
    response: Duration | None = None
    """From the referral to their arrival. Without it, the call counts as late."""
    classes: tuple[str, ...] | None = None
    """The incident classes that are referred. By default, all."""


class Relocation(Section):
    """Where free vehicles of one type stand by."""

    method: Literal["dmexclp", "compliance", "priority-list"]
    """Dynamic MEXCLP, a compliance table, or a priority list."""
    busy_fraction: Annotated[Share, Field(lt=1)] = 0.3
    """For dmexclp: the assumed chance that a vehicle is busy."""
    table: tuple[tuple[str, ...], ...] = ()
    """For compliance: row n lists the n sites to fill when n vehicles are free."""
    sites: Values = ()
    """For priority-list: the sites in the order in which they are filled. A site may repeat."""
    max_trip: Minutes = math.inf
    """For dmexclp and priority-list: a vehicle takes no new post that is further than this."""

    @property
    def rows(self) -> tuple[tuple[str, ...], ...]:
        """Each set of sites that the policy may fill at one time."""
        return self.table or ((self.sites,) if self.sites else ())

    @model_validator(mode="after")
    def _check_table(self) -> Self:
        if bool(self.table) != (self.method == "compliance"):
            raise ValueError('give a table with method = "compliance", and only then')
        if bool(self.sites) != (self.method == "priority-list"):
            raise ValueError('give sites with method = "priority-list", and only then')
        if self.table and self.max_trip < math.inf:
            raise ValueError("a compliance table fills its sites from any distance; drop max_trip")
        for free, row in enumerate(self.table, start=1):
            if len(row) != free:
                raise ValueError(f"row {free} of the table must list {free} sites, not {len(row)}")
        return self


class Dispatch(Section):
    """Changes to the default dispatch rules."""

    policy: Literal["nearest", "from-base"] = "nearest"
    """With `from-base`, a vehicle takes no call until it is back at a base."""
    divert: bool = False
    """A vehicle on its way to a call may be turned to one of higher priority."""
    reserve: dict[str, Count] = Field(default_factory=dict)
    """The last free vehicles of each type, kept for urgent calls: `{ ambulance = 1 }`."""
    urgent_priority: Count | None = None
    """Calls up to this priority may use the reserve. By default, only the most urgent class."""
    district_preference: Minutes = 0.0
    """A vehicle of the call's own `district` is sent unless another is over this much sooner."""
    run_cards: Source | None = None
    """The sites to try first for each zone, whatever their distance: `zone`, `site`, `rank`."""
    estimate_error: Minutes = 0.0
    """Standard deviation of the error in the dispatcher's estimate of a site's time to a call."""
    outside_help: OutsideHelp | None = None
    """Referral to another service."""
    relocation: dict[str, Relocation] = Field(default_factory=dict)
    """A relocation policy for each vehicle type. Other types return to their own site."""


def _by_month(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 12):
        raise ValueError("give one value, or twelve from January")
    return values * (12 // len(values))


MonthlySpeed = Annotated[tuple[Speed, ...], BeforeValidator(listed), AfterValidator(_by_month)]
MonthlyRange = Annotated[tuple[Distance, ...], BeforeValidator(listed), AfterValidator(_by_month)]


class Weather(Section):
    """One wind and one visibility for the whole region: recorded, or a seasonal random process."""

    series: Source | None = None
    """A record: `time_h` from the run's start, and `wind_kn`, `visibility_km` or both."""
    mean_wind: MonthlySpeed | None = None
    """Mean of the Weibull wind speed: one value, or one for each month."""
    wind_shape: Annotated[Factor, Field(ge=0.5)] = 2.0
    """The shape of the wind's Weibull distribution. A lower value gives more gales."""
    median_visibility: MonthlyRange | None = None
    """Median of the lognormal visibility: one value, or one for each month."""
    visibility_sigma: Factor = 1.0
    """How much the visibility varies: the standard deviation of its logarithm."""
    persistence: Period = 720.0
    """How long a spell of weather lasts: the time in which its correlation falls to 1/e."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.series is None) == (self.mean_wind is None and self.median_visibility is None):
            raise ValueError("give either a series, or mean_wind and median_visibility")
        return self


class Stage(Section):
    """One stage of a relief operation."""

    start: Minutes = 0.0
    """When its orders are released, from the run's start. Time windows count from here."""
    end: Period | None = None
    """Orders not loaded by then stay unmet. By default the next stage's start or the run's end."""
    demand: str
    """The demand file's column of quantities. Its name ends in `_kg` or `_t`."""
    stock: str
    """The site file's column of stock that arrives at the start. Its name ends in `_kg` or `_t`."""
    priority: str | None = None
    """The demand file's column of priority weights. By default, all are 1."""
    damage: Amount = 0.0
    """Every road is longer by this share."""
    damage_table: Source | None = None
    """Instead of `damage`: that share for each demand point (row) and site (column)."""

    @model_validator(mode="before")
    @classmethod
    def _one_damage(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and {"damage", "damage_table"} <= keys.keys():
            raise ValueError("give damage or damage_table, not both")
        return keys


class Relief(Section):
    """Deliveries from the sites to `places.demand`, between its `window_start` and `window_end`."""

    stages: Annotated[dict[str, Stage], Field(min_length=1)]
    """The stages, by name."""
    departure: Literal["at-once", "timed"] = "at-once"
    """With `timed`, a truck holds back so as to arrive when the window opens."""
    order: Literal["deadline", "priority"] = "deadline"
    """Which order is loaded first: the earliest window end, or the highest priority weight."""
    early_penalty: Amount = 0.0
    """Cost of each hour that a whole order is early, times the point's priority weight."""
    late_penalty: Amount = 0.0
    """Cost of each hour that a whole order is late, times the point's priority weight."""
    storage_cost: Amount = 0.0
    """Cost of each tonne that passes through a depot."""
