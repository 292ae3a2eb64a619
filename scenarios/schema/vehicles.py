"""The `[vehicles.NAME]` sections."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from scenarios.schema.base import (
    Amount,
    Count,
    Distance,
    Factor,
    Mass,
    Minutes,
    MinutesPerKg,
    Section,
    Share,
    Speed,
    Wind,
    listed,
)
from scenarios.schema.durations import NO_TIME, Duration
from scenarios.schema.shifts import Downtime, Servicing, Shift, Unavailable

MAX_VEHICLES = 10_000


class Slowdown(Section):
    """Lower speed in bad weather. Where several apply, the lowest factor holds."""

    factor: Annotated[Factor, Field(le=1)]
    """Speed is multiplied by this."""
    wind: Wind = math.inf
    """Applies above this wind speed."""
    visibility: Distance = 0.0
    """Applies below this visibility."""

    @model_validator(mode="after")
    def _has_trigger(self) -> Self:
        if not self.model_fields_set & {"wind", "visibility"}:
            raise ValueError("give the wind or the visibility at which it applies")
        return self


class Vehicle(Section):
    """A type of vehicle."""

    network: str
    """The network that it moves on."""
    fleet: Annotated[Count, Field(le=MAX_VEHICLES)] | None = None
    """How many vehicles of this type a search may place."""
    cost: Amount = 0.0
    """Cost of one vehicle, in the unit of the sites' `cost` column."""
    speed: Speed | None = None
    """Cruising speed. Give it only if the network measures distances, rather than times."""
    speed_factor: Factor = 1.0
    """Multiplies the speed on every trip."""
    return_speed_factor: Factor = 1.0
    """Multiplies the speed on the way home."""
    acceleration_time: Minutes = 0.0
    """Time that a trip loses to speeding up and braking (Kolesar's travel-time curve)."""
    travel_sigma: Annotated[Amount, Field(le=2)] = 0.0
    """How much trip times vary by chance. With 0.2, two in three lie within about 20 %."""
    travel_spread: Minutes = 0.0
    """Further scatter, of about this many minutes whatever the trip's length."""
    turnout: Duration = NO_TIME
    """The time from being sent until the vehicle leaves its station."""
    turnout_by_hour: Annotated[tuple[Factor, ...], Field(min_length=24, max_length=24)] | None = (
        None
    )
    """Factor on the turnout for each hour of the call, from midnight."""
    winter_turnout: Duration | None = None
    """Turnout in the winter months."""
    handling: Minutes = 0.0
    """Time to load a patient, and again to unload."""
    patients: Annotated[Count, Field(le=10_000)] = 1
    """How many casualties of one incident it carries at once; 0 for a first responder."""
    winch: bool = True
    """Whether a helicopter can lift casualties from the sea."""
    fixed_wing: bool = False
    """An aircraft that can use only places marked `airfield`."""
    range: Distance = math.inf
    """Distance on one tank."""
    fuel_reserve: Annotated[Share, Field(lt=1)] = 0.0
    """Share of the range that no mission may plan to use."""
    refuel: Minutes = 0.0
    """Time out of service after each return to base."""
    max_wind: Wind = math.inf
    """Not sent above this wind, such as `"35 kn"` or `"6 Bft"`."""
    min_visibility: Distance = 0.0
    """Not sent below this visibility."""
    slowdowns: tuple[Slowdown, ...] = ()
    """Lower speeds in bad weather."""
    daylight_only: bool = False
    """Sent only between sunrise and sunset."""
    shifts: tuple[Shift, ...] = ()
    """Hours on duty, unless the plan names a shift. Without any, always."""
    maintenance: Downtime | None = None
    """Planned time out of service."""
    breakdowns: Downtime | None = None
    """Random time out of service."""
    servicing: Annotated[tuple[Servicing, ...], BeforeValidator(listed)] = ()
    """Time out of service on given dates."""
    unavailable: Unavailable | None = None
    """Time out of service for other reasons."""
    load: Mass | None = None
    """Makes it a relief truck that carries this much. Trucks answer no incidents."""
    loading: MinutesPerKg = 0.0
    """A truck's loading time, such as `"3.6 s/kg"`."""
    unloading: MinutesPerKg = 0.0
    """A truck's unloading time."""
    cost_per_km: Amount = 0.0
    """A truck's cost for each kilometre, out and back."""
