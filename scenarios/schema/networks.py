"""The `[networks.NAME]` sections."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from scenarios.errors import suggest
from scenarios.schema.base import Distance, Number, Source, Speed
from scenarios.schema.network_base import NetworkKeys
from scenarios.schema.open_networks import AirNetwork, SeaNetwork
from scenarios.units import UNITS


class MatrixNetwork(NetworkKeys):
    """Given travel times or distances. A place joins by its `zone` column, else by its id."""

    kind: Literal["matrix"]
    """You may leave it out if you give `matrix`."""
    matrix: Source
    """Rows are origins and columns are destinations. An empty cell means no route."""
    unit: str
    """The cells' unit of time or distance, such as `min`, `s` or `km`."""
    symmetric: bool = False
    """Take a pair that the file lacks from the opposite direction."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        known = [*UNITS["distance"], *UNITS["time"]]
        if (unit := unit.strip().lower().removesuffix(".")) not in known:
            raise ValueError(f"'{unit}' is not a unit of time or distance; {suggest(unit, known)}")
        return unit

    @property
    def in_km(self) -> bool:
        return self.unit in UNITS["distance"]


class RoadNetwork(NetworkKeys):
    """A directed road graph."""

    kind: Literal["road"]
    """You may leave it out if you give `map` or `edges`."""
    map: Source | None = None
    """Roads with their geometry: OpenStreetMap, Overpass output, GraphML, or a layer of lines."""
    edges: Source | None = None
    """Instead of `map`: a table of `from`, `to`, and columns such as `length_m` or `time_min`."""
    nodes: Source | None = None
    """The `id` and position of each node. Without it, a place joins by its `node` or its id."""
    speeds: dict[str, Speed] = Field(default_factory=dict)
    """Your own speed for each road class. The entry `default` serves every other class."""
    maxspeed: Literal["use", "cap", "ignore"] = "use"
    """Whether a posted limit replaces the class's speed, only lowers it, or is left out."""
    measure: Literal["time", "distance"] = "time"
    """`distance` takes the shortest routes, driven at each vehicle's own `speed`."""
    access_speed: Speed = 20 / 60
    """Speed on the leg between a place and the point where it joins a road."""
    max_access: Distance = 5.0
    """A place farther than this from a road, by land, is off the network."""
    emergency: bool = True
    """Whether a map's roads for emergency vehicles and buses are open, beside those for cars."""
    turn_restrictions: bool = True
    """Whether vehicles obey the turn restrictions of an OpenStreetMap extract."""
    directed: bool | None = None
    """Whether each row of a table or layer is one direction. By default its rows decide."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.map is None) == (self.edges is None) or (self.map and self.nodes):
            raise ValueError("give either a map, or edges and their nodes")
        return self

    @property
    def in_km(self) -> bool:
        return self.measure == "distance"


class StraightNetwork(NetworkKeys):
    """Straight lines, lengthened by a detour factor."""

    kind: Literal["straight"]
    """You may leave it out if you give `detour`."""
    detour: Annotated[Number, Field(ge=1)] = 1.0
    """How many times as long as the straight line a trip is."""


Network = Annotated[
    MatrixNetwork | RoadNetwork | SeaNetwork | AirNetwork | StraightNetwork,
    Field(discriminator="kind"),
]
_TELLING_KEYS = {"matrix": "matrix", "edges": "road", "nodes": "road", "land": "sea"}
_TELLING_KEYS |= {"no_fly": "air", "detour": "straight", "map": "road", "land_mask": "sea"}
_TELLING_KEYS |= {"osm": "sea"}


def _with_kind(name: str, keys: Any) -> Any:
    if not isinstance(keys, dict):
        return keys
    implied = next((kind for key, kind in _TELLING_KEYS.items() if key in keys), None)
    kind = keys.get("kind", implied or (name if name in ("sea", "air") else None))
    medium = next((word for word in (kind, name) if word in ("sea", "air")), "land")
    return {"medium": medium, **({"kind": kind} if kind else {}), **keys}


def _with_kinds(networks: Any) -> Any:
    if not isinstance(networks, dict):
        return networks
    return {name: _with_kind(name, keys) for name, keys in networks.items()}


Networks = Annotated[dict[str, Network], BeforeValidator(_with_kinds)]
