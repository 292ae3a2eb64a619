"""Hours on duty, and time out of service: the `[shifts.NAME]` sections and parts of a vehicle's."""

from datetime import date
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarios.schema.base import Amount, Clock, Count, Minutes, Period, Section, Share, listed
from scenarios.schema.durations import Duration
from scenarios.units import DAY, HOUR

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
MONTHS = tuple(range(1, 13))
SEVERAL = "|"  # between the names of shifts that one vehicle works
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def _short_day(day: object) -> object:
    name = str(day).lower()
    return name[:3] if len(name) >= 3 and any(d.startswith(name) for d in _DAY_NAMES) else day


def _month_number(month: object) -> object:
    name = str(month).lower()
    numbers = (n for n, own in enumerate(_MONTH_NAMES, 1) if own.startswith(name))
    return next(numbers, month) if len(name) >= 3 else month


def _usable_name(name: str) -> str:
    if not name or name != name.strip() or set(name) & set("|;,"):
        raise ValueError("a plan could not name it; leave out | ; , and spaces at the ends")
    return name


def _text(value: object) -> object:
    return str(value) if type(value) is int else value


Month = Annotated[Count, Field(ge=1, le=12), BeforeValidator(_month_number)]
ShiftName = Annotated[str, AfterValidator(_usable_name)]


class Break(Section):
    """A meal break in every shift. A crew that is on a job takes it afterwards."""

    after: Minutes
    """The earliest that it falls due, counted from the shift's start."""
    within: Minutes = 0.0
    """Each crew's break falls due at a random time up to this much later."""
    duration: Period
    """How long it lasts."""


class Shift(Section):
    """Hours on duty."""

    start: Clock
    """Time of day, such as `"08:00"`."""
    end: Clock
    """An end at or before the start falls on the next day."""
    days: tuple[Annotated[Weekday, BeforeValidator(_short_day)], ...] = WEEKDAYS
    """The days on which the shift starts."""
    months: Annotated[tuple[Month, ...], Field(min_length=1), BeforeValidator(listed)] = MONTHS
    """The months in which the shift starts, as numbers or names."""
    cost: Amount | None = None
    """Cost of one vehicle on this shift. By default, its type's in proportion to the hours."""
    cutoff: Minutes = 0.0
    """For this long before the end, only a class that `interrupts_breaks` gets the crew."""
    breaks: Annotated[tuple[Break, ...], Field(max_length=24), BeforeValidator(listed)] = ()
    """Meal breaks."""

    @property
    def finish(self) -> float:
        """The end, in minutes after the midnight that begins the shift's first day."""
        return self.end + (DAY if self.end <= self.start else 0)

    @property
    def length(self) -> float:
        """Minutes from the start to the end."""
        return max(self.finish - self.start, 0.0)

    @property
    def is_seasonal(self) -> bool:
        """Whether it is worked in some months only."""
        return len(set(self.months)) < len(MONTHS)

    @model_validator(mode="after")
    def _rests_fit(self) -> Self:
        hours = f"the shift lasts {self.length / HOUR:g} h"
        if self.cutoff and self.cutoff >= self.length:
            raise ValueError(f"{hours}, so its cutoff leaves no time to work; shorten the cutoff")
        for number, own in enumerate(self.breaks, start=1):
            if own.after + own.within + own.duration > self.length:
                raise ValueError(
                    f"{hours}, so break {number} could end after it; `after` counts from the "
                    "shift's start, so lower it, or `within`"
                )
        return self


class Downtime(Section):
    """Recurring time out of service."""

    every: Annotated[Period, Field(ge=1)]
    """Maintenance: the time from one start to the next. Breakdowns: the mean time in service."""
    duration: Duration
    """How long the vehicle is out."""


class Servicing(Section):
    """Whole days on which a type's vehicles are out of service."""

    start: date
    """The first day."""
    end: date | None = None
    """The last day. By default, the first."""
    site: Annotated[str | None, BeforeValidator(_text)] = None
    """Only the vehicles of this site. By default, every vehicle of the type."""

    @property
    def days(self) -> int:
        """How many days it lasts."""
        return ((self.end or self.start) - self.start).days + 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.days < 1:
            raise ValueError(f"it ends on {self.end}, before it starts; swap the dates")
        return self


class Unavailable(Section):
    """Random spells in which a vehicle takes no calls, such as for cleaning or lack of a crew."""

    share: Annotated[Share, Field(lt=1)]
    """The share of its time that they take."""
    duration: Duration
    """How long one lasts."""

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if self.duration.expected < 1:
            raise ValueError("its mean duration is under a minute; lengthen it")
        return self
