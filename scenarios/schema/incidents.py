"""The `[incidents.NAME]` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scenarios.schema.base import (
    Amount,
    Count,
    DemandSources,
    Factor,
    Minutes,
    Rate,
    Section,
    Share,
)
from scenarios.schema.durations import NO_TIME, Duration
from scenarios.schema.survival import Survival

LAND_MODES = ("ground", "air", "combined", "transshipment")
SEA_MODES = ("sea", "winch", "harbour")
Mode = Literal["ground", "air", "combined", "transshipment", "sea", "winch", "harbour"]
MAX_CASUALTIES = 10_000


def _not_all_zero(weights: Any) -> Any:
    if not any(weights.values() if isinstance(weights, dict) else weights):
        raise ValueError("at least one weight must be above zero")
    return weights


def _as_weights(count: Any) -> Any:
    return {count: 1} if isinstance(count, int) else count


Pattern = Annotated[tuple[Amount, ...], AfterValidator(_not_all_zero)]
Casualties = Annotated[
    dict[Annotated[Count, Field(ge=1, le=MAX_CASUALTIES)], Amount],
    BeforeValidator(_as_weights),
    AfterValidator(_not_all_zero),
]


class StandDown(Section):
    """The shares of calls that are called off after a vehicle is sent."""

    before_leaving: Share = 0.0
    """Called off while the crew turns out."""
    on_the_way: Share = 0.0
    """Called off on the way to the scene."""

    @property
    def share(self) -> float:
        """The share of calls that no vehicle reaches."""
        return self.before_leaving + self.on_the_way

    @model_validator(mode="after")
    def _within_all(self) -> Self:
        if self.share > 1 + 1e-9:
            raise ValueError("the two shares add up to more than 1; lower them")
        return self


class IncidentClass(Section):
    """A class of incidents."""

    rate: Rate
    """How often calls come on average, over the whole region, such as `"7.7 /h"`."""
    target: Minutes
    """A response within this time of the call is on time."""
    hospital_target: Minutes | None = None
    """Deadline from the call to the patient's arrival at hospital."""
    survival: Survival | None = None
    """A curve from the response time to the chance of survival: `"de-maio"`, or your own table."""
    priority: Annotated[Count, Field(le=1000)] = 1
    """Lower numbers are served first."""
    at: Literal["land", "sea"] | None = None
    """Where its calls are. By default at sea if only vessels and aircraft can serve it."""
    places: DemandSources | None = None
    """Where it arises, if not at `places.demand`."""
    vehicles: tuple[str, ...] | None = None
    """The types that can respond. By default, all that suit the place."""
    prefer: dict[str, Minutes] = Field(default_factory=dict)
    """With `{ advanced = "4 min" }`, that type is sent unless another is over 4 min sooner."""
    interrupts_breaks: bool = False
    """It may take a vehicle that is on a break, in the cut-off of its shift, or in reserve."""
    stand_down: StandDown = StandDown()
    """The shares of calls that are called off before a vehicle arrives."""
    speed_factor: Factor = 1.0
    """Multiplies a road vehicle's speed on the way to the scene: below 1 without sirens, say."""
    transport_speed_factor: Factor = 1.0
    """Multiplies a road vehicle's speed while it carries a patient."""
    modes: Annotated[tuple[Mode, ...], Field(min_length=1)] | None = None
    """The modes to choose from. Without it, the first vehicle to arrive does the whole job."""
    dispatch_delay: Duration = NO_TIME
    """From the call until a vehicle can be assigned."""
    on_scene: Duration = NO_TIME
    """Time at the scene."""
    transport: Share = 0.0
    """Share of casualties taken to hospital."""
    transfer: Minutes = 0.0
    """Time to move a patient between two vehicles."""
    handover: Duration = NO_TIME
    """Time at the hospital or harbour."""
    capability: str | None = None
    """What the hospital must list in its `capabilities` column."""
    casualties: Casualties = Field(default_factory=lambda: {1: 1.0})
    """Casualties in one incident: a number, or chances such as `{ 1 = 0.9, 4 = 0.1 }`."""
    support: dict[str, Annotated[Count, Field(le=100)]] = Field(default_factory=dict)
    """Further vehicles needed at the scene, by type: `{ ambulance = 1 }`."""
    by_hour: Annotated[Pattern, Field(min_length=24, max_length=24)] | None = None
    """Relative call rate for each hour, from midnight. Patterns leave the mean rate as it is."""
    by_weekday: Annotated[Pattern, Field(min_length=7, max_length=7)] | None = None
    """Relative call rate for each weekday, from Monday."""
    by_month: Annotated[Pattern, Field(min_length=12, max_length=12)] | None = None
    """Relative call rate for each month, from January."""
