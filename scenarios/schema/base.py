"""The field types that all sections share."""

import re
import zoneinfo
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    field_validator,
    model_validator,
)

from scenarios import limits
from scenarios.errors import suggest
from scenarios.units import YEAR, clock_minutes, quantity, wind_speed

_LONGEST = 1_000_000  # years: leaves room for times that are meant as "never"


class Section(BaseModel):
    """A table of the scenario file: immutable, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    def __deepcopy__(self, memo: object = None) -> Self:
        return self  # pydantic copies each default section, which would be most of a validation


def _in_units(dimension: str) -> BeforeValidator:
    return BeforeValidator(partial(quantity, dimension=dimension))


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


def _countable(value: int) -> int:
    if value > limits.COUNT:
        raise ValueError(f"it is over the limit of {limits.COUNT:,}; lower it")
    return value


def _not_endless(minutes: float) -> float:
    if abs(minutes) > _LONGEST * YEAR:
        raise ValueError(f"it is over {_LONGEST:,} years; shorten it")
    return minutes


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_boolean)]
Amount = Annotated[Number, Field(ge=0, le=limits.AMOUNT)]
Factor = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]
Count = Annotated[Seed, AfterValidator(_countable)]

SignedMinutes = Annotated[float, _in_units("time"), AfterValidator(_not_endless)]
Minutes = Annotated[float, Field(ge=0), _in_units("time"), AfterValidator(_not_endless)]
Period = Annotated[float, Field(gt=0), _in_units("time"), AfterValidator(_not_endless)]
Rate = Annotated[float, Field(ge=0), _in_units("rate")]
Distance = Annotated[float, Field(gt=0), _in_units("distance")]
Speed = Annotated[float, Field(gt=0), _in_units("speed")]
Mass = Annotated[float, Field(gt=0), _in_units("mass")]
MinutesPerKg = Annotated[float, Field(ge=0), _in_units("time per mass")]
Wind = Annotated[float, Field(ge=0), BeforeValidator(wind_speed)]
Clock = Annotated[float, BeforeValidator(clock_minutes)]


def listed(value: object) -> object:
    """Lets a lone value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _as_texts(values: object) -> object:
    return [str(v) if isinstance(v, int) else v for v in listed(values)]  # type: ignore[attr-defined]


Values = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]


def _known_zone(zone: str) -> str:
    try:
        zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
        if alike := [name for name in known if name.lower() == zone.lower().replace(" ", "_")]:
            return alike[0]
        remedy = suggest(zone, known)
        if re.search(r"[-+]\d", zone):
            remedy = 'name one such as "Europe/Paris", or for the run give utc_offset in hours'
        raise ValueError(f"'{zone}' is no time zone; {remedy}") from None
    return zone


TimeZone = Annotated[str, AfterValidator(_known_zone)]


class Held:
    """A table or a graph that was given in place of a file. It is known by its content's hash."""

    def __init__(self, value: Any, digest: str) -> None:
        self.value, self.digest = value, digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Held) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Held({self.digest})"

    def __deepcopy__(self, memo: object = None) -> Self:
        return self


class Source(Section):
    """A data file and how to read it. A bare path stands for `{ file = path }`."""

    file: str
    """Path, relative to the scenario file."""
    data: InstanceOf[Held] | None = None
    """In place of a file, the table itself: a list of rows, or in Python a DataFrame or a graph."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The file's header for each column that it names otherwise, or `""` for none."""
    crs: str | None = None
    """Reference system of this file's x,y columns, if not the scenario's."""
    keep: dict[str, Values] = Field(default_factory=dict)
    """Read only the rows with these values: `{ "Unit Type" = ["ENGINE", "TRUCK"] }`."""
    drop: dict[str, Values] = Field(default_factory=dict)
    """Leave out the rows with these values."""
    sheet: str | None = None
    """The sheet of a workbook that has several."""
    layer: str | None = None
    """The layer of a GeoPackage, or the file in a zip or a folder, where there are several."""
    header_row: Annotated[Count, Field(ge=1)] | None = None
    """The number of the row that holds the headers. By default it is found."""
    encoding: str | None = None
    """The encoding of text that is not Unicode, such as `"cp1251"`."""
    separator: Annotated[str, Field(pattern=r'^[^"\r\n ]$')] | None = None
    """The character between cells. By default it is found."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where dates such as 01/02/2025 leave it open."""
    timezone: TimeZone | None = None
    """The zone of the file's times that have no offset, if not the run's: `"UTC"`, say."""

    @property
    def graph(self) -> Any:
        """The networkx graph that was given in place of a file, if any. It must not be changed."""
        return self.data.value if self.data and hasattr(self.data.value, "edges") else None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                f"'{encoding}' is no known encoding; write it like \"cp1252\""
            ) from None
        return encoding

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class DemandSource(Source):
    """A file of weighted points or polygons where incidents arise."""

    points_per_polygon: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    """How many points stand for each polygon. By default 8 to 1,024, more for larger ones."""


DemandSources = Annotated[tuple[DemandSource, ...], BeforeValidator(listed)]
