"""What vessels and aircraft must go round: land and no-fly areas."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely

from scenarios.frame import Frame
from scenarios.readers.files import read_table
from scenarios.readers.land_mask import read_waterways, world_land
from scenarios.readers.shapes import Shapes, read_polygons
from scenarios.schema.base import Source
from scenarios.schema.open_networks import AirNetwork, SeaNetwork
from scenarios.schema.settings import Settings


class Obstacles(Mapping[str, shapely.Geometry]):
    """Each network's land or no-fly areas around the places, in the frame's plane."""

    def __init__(
        self, outlines: Mapping[str, shapely.Geometry] | None = None, seas: Sequence[str] = ()
    ) -> None:
        self._outlines, self._seas = outlines or {}, seas

    def __getitem__(self, network: str) -> shapely.Geometry:
        return self._outlines[network]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outlines)

    def __len__(self) -> int:
        return len(self._outlines)

    def afloat(self, polygons: np.ndarray) -> np.ndarray:
        """The part of each polygon that is not land."""
        if not self._seas:
            return polygons
        return shapely.difference(polygons, shapely.union_all([self[name] for name in self._seas]))


def obstacle_inputs(settings: Settings) -> object:
    """The keys that decide what `read_obstacles` reads."""
    return _sources(settings), _waterways(settings)


def read_obstacles(
    settings: Settings, folder: Path, frame: Frame, places: Sequence[Shapes | None]
) -> Obstacles:
    """The obstacles of every network that has some."""
    sources, outlines = _sources(settings), {}
    xy = _corners(frame, places) if sources else np.empty((0, 2))
    for name, source in sources.items():
        if source:
            outline = read_polygons(read_table(source, folder), settings.crs)
            outlines[name] = frame.outline(outline, xy)
        else:
            outlines[name] = world_land(frame, xy, f"networks.{name}")
    for name, source in _waterways(settings).items():
        outlines[name] -= read_waterways(read_table(source, folder), frame)
    outlines = {name: outline for name, outline in outlines.items() if not outline.is_empty}
    return Obstacles(outlines, [n for n in outlines if settings.networks[n].medium == "sea"])


def _sources(settings: Settings) -> dict[str, Source | None]:
    """The file of each network's obstacles; None for the world land mask."""
    sources: dict[str, Source | None] = {}
    for name, network in settings.networks.items():
        if isinstance(network, SeaNetwork) and (network.land or network.land_mask):
            sources[name] = network.land
        elif isinstance(network, AirNetwork) and network.no_fly:
            sources[name] = network.no_fly
    return sources


def _waterways(settings: Settings) -> dict[str, Source]:
    networks = settings.networks.items()
    return {name: n.waterways for name, n in networks if isinstance(n, SeaNetwork) and n.waterways}


def _corners(frame: Frame, files: Sequence[Shapes | None]) -> np.ndarray:
    """Points of the plane that span the shapes of all the files."""
    bounds = [shapely.bounds(frame.project(shapes)) for shapes in files if shapes]
    return np.vstack([np.empty((0, 4)), *bounds]).reshape(-1, 2)
