"""What vessels and aircraft must go round: land and no-fly areas."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from scenarios.cache import Arrays, cached_arrays, digest, file_digest
from scenarios.errors import InputError
from scenarios.frame import MARGIN, Frame, areas_of
from scenarios.readers import land_mask, osm_land, world_shores
from scenarios.readers.files import read_table
from scenarios.readers.osm_water import OsmWater, read_osm_water
from scenarios.readers.road_osm import osm_file, osm_format
from scenarios.readers.shapes import Shapes, read_polygons, read_shapes
from scenarios.schema.base import Source
from scenarios.schema.networks import RoadNetwork
from scenarios.schema.open_networks import AirNetwork, SeaNetwork
from scenarios.schema.settings import Settings

_ON_THE_WATER = 0.5  # km
_RIVERS = "the world's rivers, drawn to about 1 km, are taken as navigable where places lie on them"
_BORROWED = "the waters in {} are taken as navigable; set osm = false to leave them out"


@dataclass(frozen=True, eq=False)
class Outline:
    """A network's obstacles in the frame's plane, as far as they have been read."""

    shape: shapely.Geometry
    window: shapely.Geometry | None = None  # there may be more beyond it
    sheet: shapely.Geometry | None = None  # the map ends here, and so do all routes
    assumed: tuple[str, ...] = ()


@dataclass(eq=False)
class _Maps:
    """The maps from which one network's obstacles are put together."""

    where: str
    frame: Frame
    polygons: Shapes | None = None
    mask: bool = False
    rivers: bool = False
    waterways: shapely.Geometry | None = None
    extract: Path | None = None
    borrowed: bool = False  # the extract is the roads'
    calls: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @property
    def key(self) -> object:
        """What the outline depends on, beside the network's own keys and files."""
        return self.extract and file_digest(self.extract), self.mask and world_shores.editions()

    def outline(self, xy: np.ndarray, margin: float) -> Outline:
        frame, shape, cut = self.frame, None, self.mask
        if self.polygons:
            shape, cut = (how(self.polygons, xy, margin) for how in (frame.outline, frame.cuts))
        elif self.mask:
            shape = land_mask.world_land(frame, xy, self.where, margin, rivers=self.rivers)
        sheet, assumed = None, [_RIVERS] * self.rivers
        if self.extract:
            before = shape or shapely.Polygon()
            shape, sheet = self._with_extract(self.extract, shape, xy)
            if self.borrowed and not shapely.equals_identical(before, shape):
                assumed.append(_BORROWED.format(self.extract.name))
        if self.waterways is not None:
            shape -= self.waterways
        window = frame.window_outline(xy, margin) if cut else None
        return Outline(shape, window, sheet, tuple(f"{self.where}: {text}" for text in assumed))

    def _with_extract(
        self, path: Path, land: shapely.Geometry | None, xy: np.ndarray
    ) -> tuple[shapely.Geometry, shapely.Geometry | None]:
        def build() -> Arrays:
            shapes = self._overlaid(read_osm_water(osm_file(path), path), land, xy)
            return {"wkb": np.frombuffer(shapely.GeometryCollection(shapes).wkb, np.uint8)}

        base = land and np.frombuffer(land.wkb, np.uint8)
        key = digest("extract", self.key, self.borrowed, self.frame, base, xy, self.calls)
        shape, *sheet = shapely.from_wkb(cached_arrays(key, build)["wkb"].tobytes()).geoms
        return shape, sheet[0] if sheet else None

    def _overlaid(
        self, water: OsmWater, land: shapely.Geometry | None, xy: np.ndarray
    ) -> list[shapely.Geometry]:
        """The land with an extract's waters, and the sheet if the extract is the only map."""
        if not water and not self.borrowed:
            raise InputError(
                f"{water.file}: it holds no coastline, river, canal or lake; export them too"
            )
        if not water:
            return [land or shapely.Polygon()]
        inland = osm_land.inland_water(water, self.frame, xy)
        if land is not None:
            if self.mask or not self.borrowed:  # polygons that were named outrank the roads' map
                land = osm_land.with_coast(land, water, self.frame)
            return [land - inland]
        if self.borrowed and not len(water.coast) and not _mostly_on(inland, self.calls):
            return [shapely.Polygon()]  # the extract does not show the water that is meant
        sheet = osm_land.sheet(water, self.frame, xy)
        return [osm_land.land_on_sheet(water, self.frame, sheet) - inland, sheet]


def _mostly_on(water: shapely.Geometry, xy: np.ndarray) -> bool:
    shapely.prepare(water)
    return 2 * shapely.dwithin(water, shapely.points(xy), _ON_THE_WATER).sum() > len(xy)


class Obstacles(Mapping[str, shapely.Geometry]):
    """Each network's land or no-fly areas around the places. Networks without any are left out.

    A map of the world is read only in a window, which `around` widens.
    """

    def __init__(
        self,
        maps: Mapping[str, _Maps] | None = None,
        seas: Sequence[str] = (),
        xy: np.ndarray | None = None,
    ) -> None:
        self._maps, self._seas = maps or {}, seas
        self._xy = np.empty((0, 2)) if xy is None else xy
        self._outlines: dict[str, Outline] = {}

    def __getitem__(self, network: str) -> shapely.Geometry:
        if not (shape := self.around(network, self._xy).shape):
            raise KeyError(network)
        return shape

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._maps if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def around(self, network: str, xy: np.ndarray, margin: float = MARGIN) -> Outline:
        """The obstacles within `margin` degrees of the scenario's places and of further points."""
        if network not in self._maps:
            return Outline(shapely.Polygon())
        xy = np.vstack([self._xy, xy[np.isfinite(xy).all(axis=1)]])
        xy = np.unique(xy.round(3) + 0.0, axis=0)
        key = digest(network, self._maps[network].key, xy, margin)
        if key not in self._outlines:
            self._outlines[key] = self._maps[network].outline(xy, margin)
        return self._outlines[key]

    def key(self, network: str) -> object:
        """What a network's obstacles depend on, beside its own keys and files."""
        return (self._maps[network].key, digest(self._xy)) if network in self._maps else None

    def afloat(self, polygons: np.ndarray) -> np.ndarray:
        """The part of each polygon that is not land."""
        coasts = [self[name] for name in self._seas if len(polygons) and name in self]
        if not coasts:
            return polygons
        return shapely.difference(polygons, shapely.union_all(coasts))


def obstacle_inputs(settings: Settings) -> object:
    """The keys that decide what `read_obstacles` reads."""
    maps = {"land", "land_mask", "world_rivers", "osm", "waterways", "no_fly", "medium"}
    return {
        name: (network.model_dump(include=maps), _road_maps(settings, network))
        for name, network in settings.networks.items()
        if isinstance(network, SeaNetwork) or (isinstance(network, AirNetwork) and network.no_fly)
    }


def read_obstacles(
    settings: Settings, folder: Path, frame: Frame, places: Sequence[Shapes | None]
) -> Obstacles:
    """Read the files of obstacles. The world's land and extracts are read when first needed."""
    maps = {}
    for name, network in settings.networks.items():
        own = _Maps(f"networks.{name}", frame)
        if isinstance(network, SeaNetwork):
            _add_waters(own, network, settings, folder)
        elif isinstance(network, AirNetwork) and network.no_fly:
            own.polygons = read_polygons(read_table(network.no_fly, folder), settings.crs)
        if own.polygons or own.mask or own.extract:
            maps[name] = own
    xy = _spanning_points(frame, places if maps else ())
    obstacles = Obstacles(
        maps, [name for name in maps if settings.networks[name].medium == "sea"], xy
    )
    for name, own in maps.items():
        if own.mask:
            land_mask.check_mask(frame, xy, own.where)
        elif not own.extract:
            obstacles.around(name, xy)  # so that a file in the wrong crs is refused with the rest
    return obstacles


def _add_waters(maps: _Maps, network: SeaNetwork, settings: Settings, folder: Path) -> None:
    maps.mask, maps.rivers = network.land_mask, network.world_rivers
    for key in ("land", "waterways", "osm"):
        if not (source := getattr(network, key)):
            continue
        if _is_extract(folder / source.file):
            maps.extract = folder / source.file
        elif key == "land":
            maps.polygons = read_polygons(read_table(source, folder), settings.crs)
        elif key == "waterways":
            maps.waterways = _read_waterways(source, folder, maps.frame)
        else:
            file_digest(folder / source.file)  # raises if it is missing
            raise InputError(
                f"{folder / source.file}: it is not OpenStreetMap; give polygons as `land` instead"
            )
    if not maps.extract and maps.frame.plane:
        roads = (folder / source.file for source in _road_maps(settings, network))
        maps.extract = next(filter(_is_extract, roads), None)
        maps.borrowed = True
        if maps.extract and not (maps.polygons or maps.mask):
            maps.calls = _calls_at_sea(settings, folder, maps.frame)


def _is_extract(path: Path) -> bool:
    with suppress(InputError):  # its own reader will say what is wrong
        return path.is_file() and osm_format(path) is not None
    return False


def _road_maps(settings: Settings, network: object) -> list[Source]:
    """The road maps whose waters a network may borrow."""
    if not isinstance(network, SeaNetwork) or network.osm is not None:
        return []
    return [n.map for n in settings.networks.values() if isinstance(n, RoadNetwork) and n.map]


def _calls_at_sea(settings: Settings, folder: Path, frame: Frame) -> np.ndarray:
    sources = [
        s for c in settings.incidents if settings.at_sea(c) for s in settings.demand_sources(c)
    ]
    files = [read_shapes(read_table(source, folder), settings.crs) for source in sources]
    centres = [shapely.centroid(frame.project(shapes)) for shapes in files if shapes]
    return shapely.get_coordinates(np.concatenate([np.empty(0, dtype=object), *centres]))


def _read_waterways(source: Source, folder: Path, frame: Frame) -> shapely.Geometry:
    table = read_table(source, folder)
    shapes = read_shapes(table, frame.crs)
    if shapes is None or not shapely.get_dimensions(shapes.geometry).all():
        raise InputError(f"{table.file}: waterways are lines or polygons; give a layer of them")
    waters = shapely.make_valid(frame.project(shapes))
    return areas_of(shapely.buffer(waters, land_mask.HALF_WIDTH, quad_segs=1))


def _spanning_points(frame: Frame, files: Sequence[Shapes | None]) -> np.ndarray:
    """The places that are points, and points around the others."""
    hulls = [shapely.convex_hull(frame.project(shapes)) for shapes in files if shapes]
    outlines = [shapely.segmentize(shapely.simplify(own, 0.5), 25) for own in hulls]
    return np.vstack([np.empty((0, 2)), *map(shapely.get_coordinates, outlines)])
