"""The `[models.NAME]` sections: the options of each siting model."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from scenarios.schema.base import Amount, Count, Factor, Minutes, Section, Share, Source, listed
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.units import UNITS, quantity

Method = Literal["ilp", "greedy", "local", "mojs", "vboa", "boa"]
Criterion = Literal["distance", "cost", "site_safety", "road_safety", "workload"]


class Radius(NamedTuple):
    """A time in minutes, a distance in kilometres, or a number in a matrix's own unit."""

    value: float
    unit: Literal["min", "km", ""]


def _radius(given: object) -> Radius:
    text = str(given).strip()
    try:
        radius = Radius(float(text), "")
    except ValueError:
        by_distance = text.lower().lstrip("0123456789+-. ") in UNITS["distance"]
        value = quantity(text, "distance" if by_distance else "time")
        radius = Radius(value, "km" if by_distance else "min")
    if not 0 <= radius.value < float("inf"):
        raise ValueError(f"{given!r} is not a radius; give one of at least 0")
    return radius


def _as_ids(given: object) -> object:
    ids = listed(given)
    assert isinstance(ids, list | tuple)
    return [str(one) if type(one) is int else one for one in ids]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_ids)]
Busy = Annotated[Share, Field(lt=1)]
Positive = Annotated[Count, Field(ge=1)]
Fleet = Annotated[Count, Field(ge=1, le=MAX_VEHICLES)]


class Model(Section):
    """What every model takes."""

    method: Method = "ilp"
    """How to solve it."""
    local_search: bool = False
    """End a heuristic method with a local search."""
    evaluations: Positive | None = None
    """The most plans that a heuristic method may score. By default, its published size."""
    budget: Amount | None = None
    """Limit on the cost of sites and vehicles. By default, the scenario's."""
    keep_open: Names = ()
    """Sites that must stay open, besides those whose `status` is `open`."""
    keep_closed: Names = ()
    """Sites that must stay closed, besides those whose `status` is `closed`."""


class RescueModel(Model):
    """What the models that place rescue vehicles take."""

    vehicles: Names = ()
    """The types to place. By default, all that respond to the incidents."""
    incidents: Names = ()
    """The classes to plan for. By default, all that the vehicles respond to."""
    radius: Annotated[Radius, PlainValidator(_radius)] | None = None
    """The longest response, or a distance. Covering models default to each class's target."""


class Classic(RescueModel):
    """`p-center`, and what every classic model takes."""

    p: Fleet | None = None
    """How many vehicles to place. By default, the fleet, or what the budget buys."""
    measure: Literal["time", "distance"] | None = None
    """Response time or route length. By default, what the radius is, or else time."""
    skip_unreachable: bool = False
    """Leave out the points that no site reaches, rather than refuse."""
    whole_fleet: bool | None = None
    """Share the rest of the fleet among the chosen sites. By default, if the fleet decides `p`."""


class Loaded(Classic):
    """`p-median`, `set-cover`, `max-cover` and `backup-cover`."""

    load: Factor | str | None = None
    """The most demand weight that a site serves: a number, or a column of the site file."""


class Expected(Loaded):
    """`mexclp`."""

    busy_fraction: Busy | dict[str, Busy] | None = None
    """The chance that a vehicle is not free, for all types or by type. By default, estimated."""


class AirCentres(RescueModel):
    """`air-centres`. Its radius is t_max, a flying time: 35 min by default."""

    p: Fleet | None = None
    """The most centres, M. By default, the fleet."""
    full_radiation: Minutes = 10.0
    """The flying time up to which a node counts in full, t_min."""
    vulnerability: str = "vulnerability"
    """The site file's column of coefficients. Without it, all are 1."""


class UrbanDepots(Classic):
    """`urban-depots`."""

    weights: dict[Criterion, Amount] | None = None
    """The weight of each criterion. By default, distance and each one given count alike."""
    cost: Source | None = None
    """The cost of serving each point (row) from each site (column)."""
    road_safety: Source | None = None
    """The safety of each such route: more is better."""
    workload: Source | None = None
    """The work that each such assignment takes."""
    site_safety: str | None = None
    """The site file's column of safety: more is better."""
    search_alpha: bool = True
    """List each distinct plan as the weight moves from cost to distance."""
    max_total_time: Minutes | None = None
    """Limit on the sum of the travel times to all points."""
    max_total_cost: Amount | None = None
    """Limit on the sum of the `cost` table over all points."""


class AirGround(RescueModel):
    """`air-ground`. Its radius is T_R, and each class's `hospital_target` is T_H."""

    theta: Share = 0.5
    """The weight of being covered; the rest goes to having backup."""
    modes: tuple[Literal["ground", "air", "combined", "transshipment"], ...] | None = None
    """The modes that count. By default, those of the incident classes."""


class SeaStandby(RescueModel):
    """`sea-standby`."""

    p: Fleet | None = None
    """How many vessels to place. By default, the fleet."""
    routes: Literal["water", "straight"] = "water"
    """Distances round the land, or the paper's straight lines."""
    winter: bool = True
    """Use the winter turnout, as the paper does."""
    cap_range: bool = False
    """Keep each radius within a third of the vessel's range."""
    high_risk: str = "high_risk"
    """The demand file's yes-or-no column. Without it, no point is high-risk."""
    weighted: bool = False
    """Count points by their weight, rather than one each."""


class Indicator(Section):
    """One sign of how urgent a point is."""

    column: str | dict[str, str]
    """The demand file's column, or one for each stage."""
    urgent_when: Literal["high", "low"] = "high"
    """Whether high or low values are urgent. For a count of hospital beds, choose `low`."""
    weight: Factor | None = None
    """Its weight, if there are no judgements. By default, all count alike."""
    cluster: str = "indicators"
    """Its cluster in the Analytic Network Process."""


class Judgement(Section):
    """Pairwise comparisons for the Analytic Network Process."""

    given: str = "goal"
    """With respect to what: `goal`, a cluster or an indicator."""
    pairs: Annotated[tuple[tuple[str, str, Factor], ...], Field(min_length=1)]
    """Every pair, as `["injured", "population", 3]`: the first matters 3 times as much."""


class ReliefSupply(Model):
    """`relief-supply`. The first stage of `[relief]` is the early one, and the others are later."""

    p: Fleet | None = None
    """The most centres in a stage."""
    vehicles: Names = ()
    """The type of truck, if there are several."""
    stages: Names = ()
    """The stages to solve. By default, all."""
    departure: Minutes = 0.0
    """When trucks leave, from the stage's start."""
    share: Annotated[Share, Field(gt=0)] = 1.0
    """How much to ship, of the most that stock, demand and the limits allow."""
    indicators: dict[str, Indicator] = Field(default_factory=dict)
    """The inputs of TOPSIS, by name. Without any, each stage's `priority` column is used."""
    judgements: tuple[Judgement, ...] = ()
    """Gives the indicators' weights by the Analytic Network Process."""

    @model_validator(mode="after")
    def _one_source_of_weights(self) -> Self:
        weighted = [indicator.weight is not None for indicator in self.indicators.values()]
        if any(weighted) and (self.judgements or not all(weighted)):
            raise ValueError("give every indicator a weight, or give judgements, but not both")
        if self.judgements and not self.indicators:
            raise ValueError("judgements compare indicators; add those")
        return self


class Models(Section):
    """The options of each siting model."""

    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))

    p_median: Loaded = Loaded()
    """Least total distance."""
    p_center: Classic = Classic()
    """Least distance to the farthest point."""
    set_cover: Loaded = Loaded()
    """Cheapest cover of every point."""
    max_cover: Loaded = Loaded()
    """Most demand covered."""
    backup_cover: Loaded = Loaded()
    """Every point covered, and most demand covered twice."""
    mexclp: Expected = Expected()
    """Most demand expected to find a free vehicle in range."""
    air_centres: AirCentres = AirCentres()
    """Regional air rescue centres (Liao et al. 2023)."""
    urban_depots: UrbanDepots = UrbanDepots()
    """Urban supply depots (Liu et al. 2023)."""
    air_ground: AirGround = AirGround()
    """Ambulances, helicopters and transfer points (Zhang et al. 2019)."""
    relief_supply: ReliefSupply = ReliefSupply()
    """Relief centres and shipments (Sun et al. 2025)."""
    sea_standby: SeaStandby = SeaStandby()
    """Standby points for rescue vessels (Shao et al. 2024)."""

    def named(self, model: str) -> Model:
        """The options of the model with this hyphenated name."""
        return getattr(self, model.replace("-", "_"))


MODELS = tuple(name.replace("_", "-") for name in Models.model_fields)
