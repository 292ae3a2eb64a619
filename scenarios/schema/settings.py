"""The scenario file as a whole."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from scenarios import limits
from scenarios.clock import Clock
from scenarios.schema.base import (
    Amount,
    Count,
    DemandSources,
    Minutes,
    Number,
    Period,
    Section,
    Seed,
    Source,
    TimeZone,
    listed,
)
from scenarios.schema.calibration import CalibrationRecord
from scenarios.schema.growth import Growth
from scenarios.schema.incidents import IncidentClass
from scenarios.schema.models import Models
from scenarios.schema.network_base import Medium
from scenarios.schema.networks import Networks
from scenarios.schema.operations import Dispatch, Relief, Weather
from scenarios.schema.shifts import SEVERAL, Shift, ShiftName
from scenarios.schema.stresses import Stress
from scenarios.schema.vehicles import Vehicle
from scenarios.units import DAY, HOUR, WEEK, YEAR

FORMAT = 1
MAX_VEHICLE_TYPES = 60  # sets of types are bit masks


class RunSettings(Section):
    """How long and how often to simulate."""

    duration: Period = 30 * DAY
    """How long each replication is measured for, after its warm-up."""
    warmup: Minutes = DAY
    """Time simulated before and after the measured time. By default, until queues settle."""
    replications: Annotated[Count, Field(ge=1, le=100_000)] = 10
    """How many independent runs are made. More runs give narrower intervals."""
    seed: Seed = 1
    """The same seed gives the same random calls, and so the same results."""
    start: date = date(2025, 1, 1)
    """The first measured day. If not given, seasons, weather or a trace's dates may move it."""
    timezone: TimeZone | None = None
    """The zone of the local clock, such as `"Europe/London"`, with its daylight saving."""
    utc_offset: Annotated[Number, Field(ge=-12, le=14)] | None = None
    """Or a fixed number of hours ahead of UTC. Without either key, the clock is solar time."""
    winter_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = None
    """The months of `winter_turnout`: by default 12, 1 and 2, or 6 to 8 south of the equator."""

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if self.timezone and self.utc_offset is not None:
            offsets = self.clock.offset(np.arange(0, YEAR, WEEK)) / HOUR
            if not np.isclose(offsets, self.utc_offset).any():
                raise ValueError(
                    f"{self.timezone} never has the utc_offset {self.utc_offset:g}; keep one key"
                )
        return self

    @property
    def start_given(self) -> bool:
        """Whether the user chose the start."""
        return "start" in self.model_fields_set

    @property
    def clock(self) -> Clock:
        """The local clock as these keys give it."""
        return Clock(self.start, self.timezone, self.utc_offset)


class PlaceFiles(Section):
    """The files of places."""

    sites: Source
    """Where vehicles may stand."""
    new_sites: Annotated[tuple[Source, ...], BeforeValidator(listed)] = ()
    """Further files of sites, which exist only in the plans that use them."""
    empty_sites: Literal["open", "closed"] = "open"
    """With `closed`, no vehicle relocates to a site that its plan does not use."""
    demand: DemandSources = ()
    """Where incidents arise: one file or several."""
    hospitals: Source | None = None
    """Where patients go."""
    transfers: Source | None = None
    """Landing places where an ambulance can meet an aircraft."""
    harbours: Source | None = None
    """Where vessels land casualties. By default, the sites that can host a vessel."""


class Settings(Section):
    """The keys outside any section, and the sections."""

    format: Literal[1]
    """Version of this file format."""
    name: str = ""
    """Title for reports. By default, the file's name."""
    description: str = ""
    """A line about the case."""
    assumptions: tuple[str, ...] = ()
    """What is assumed or generated rather than measured. Shown with every result."""
    credits: tuple[str, ...] = ()
    """Sources of the data. Shown in reports."""
    crs: str | None = None
    """Reference system of x,y columns, such as `"EPSG:28992"`; `"km"` or `"m"` for a flat plane."""
    budget: Amount | None = None
    """Limit on the cost of a plan's sites and vehicles."""
    run: RunSettings = RunSettings()
    """How long and how often to simulate."""
    places: PlaceFiles
    """The files of places."""
    networks: Annotated[Networks, Field(min_length=1, max_length=limits.SECTIONS)]
    """The networks, by name."""
    vehicles: Annotated[dict[str, Vehicle], Field(min_length=1, max_length=MAX_VEHICLE_TYPES)]
    """The vehicle types, by name."""
    shifts: dict[ShiftName, Shift] = Field(default_factory=dict, max_length=limits.SECTIONS)
    """The shifts that plans and sites may name."""
    incidents: dict[str, IncidentClass] = Field(default_factory=dict, max_length=limits.SECTIONS)
    """The incident classes, by name."""
    growth: Growth | None = None
    """How demand grows over the years. Without it, demand is as the rates and weights give it."""
    dispatch: Dispatch = Dispatch()
    """Changes to the default dispatch rules."""
    weather: Weather | None = None
    """The wind and the visibility. Without this section, the weather is always fair."""
    relief: Relief | None = None
    """Relief deliveries."""
    models: Models = Models()
    """Options of the siting models."""
    stresses: dict[str, Stress] = Field(default_factory=dict, max_length=limits.SECTIONS)
    """What may go wrong, by name. Only stress tests and studies that ask for them apply these."""
    plans: dict[str, Source] = Field(default_factory=dict)
    """Plan files, by name. The one named `current` is today's."""
    calibration: CalibrationRecord | None = None
    """The verdict of `calibrate`."""

    def medium(self, vehicle: str) -> Medium:
        """What a vehicle type moves on."""
        return self.networks[self.vehicles[vehicle].network].medium

    def named_shifts(self, names: str) -> tuple[Shift, ...]:
        """The shifts in a cell of a `shift` column, such as `day` or `summer|winter`."""
        return tuple(self.shifts[name] for name in names.split(SEVERAL) if name)

    def rescuers(self) -> list[str]:
        """The vehicle types that answer incidents."""
        return [name for name, vehicle in self.vehicles.items() if vehicle.load is None]

    def at_sea(self, incident_class: str) -> bool:
        """Whether a class of incidents arises at sea."""
        incidents = self.incidents[incident_class]
        if incidents.at:
            return incidents.at == "sea"
        media = {self.medium(name) for name in incidents.vehicles or self.rescuers()}
        return "sea" in media and "land" not in media

    def responders(self, incident_class: str) -> list[str]:
        """The vehicle types that can be sent to a class of incidents."""
        named = self.incidents[incident_class].vehicles
        if named is not None:
            return list(named)
        unsuited = "land" if self.at_sea(incident_class) else "sea"
        return [name for name in self.rescuers() if self.medium(name) != unsuited]

    def demand_sources(self, incident_class: str) -> DemandSources:
        """The files of the places where a class of incidents arises."""
        return self.incidents[incident_class].places or self.places.demand
