"""The `[networks.NAME]` sections of the sea and the air."""

from typing import Literal, Self

from pydantic import model_validator

from scenarios.schema.base import Distance, Number, Source
from scenarios.schema.network_base import NetworkKeys


class SeaNetwork(NetworkKeys):
    """Open water around a land outline."""

    kind: Literal["sea"]
    """You may leave it out if you give `land`, `land_mask` or `osm`."""
    land: Source | None = None
    """Land polygons. Without these, `land_mask` or an extract, every trip is direct."""
    land_mask: bool = False
    """Instead of `land`: the world's coasts and lakes. Needs the `land` extra."""
    world_rivers: bool = False
    """With `land_mask`: open the larger rivers on which inland places lie, drawn to about 1 km."""
    osm: Source | Literal[False] | None = None
    """An OpenStreetMap extract with the coast, rivers and lakes. By default, the roads' own."""
    waterways: Source | None = None
    """Lines or polygons of rivers and canals that are open to vessels, though on the land."""
    bounds: tuple[Number, Number, Number, Number] | None = None
    """West, south, east, north. Give it when the outline is cut off, so no route goes round."""
    spacing: Distance | None = None
    """Distance between the nodes in open water. By default there are about 4,000."""
    max_snap: Distance = 5.0
    """A place farther inland than this is off the network."""

    @model_validator(mode="after")
    def _one_coast(self) -> Self:
        if self.land and self.land_mask:
            raise ValueError("give land or land_mask, not both")
        if self.waterways and not (self.land or self.land_mask or self.osm):
            raise ValueError("waterways cut through land; give land, land_mask or osm too")
        if self.world_rivers and not self.land_mask:
            raise ValueError("world_rivers belong to the world's land; set land_mask = true")
        return self


class AirNetwork(NetworkKeys):
    """Direct flights over the globe, which go round any no-fly areas."""

    kind: Literal["air"]
    """You may leave it out if you give `no_fly`, or name the network `air`."""
    no_fly: Source | None = None
    """Polygons that no flight enters. Places inside them are off the network."""
    spacing: Distance | None = None
    """Distance between the nodes that lead round no-fly areas."""
