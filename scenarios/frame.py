"""The plane in which a scenario's geometry is done, and true distances on the globe."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
import shapely

from scenarios.errors import InputError
from scenarios.readers.formats import LONLAT
from scenarios.readers.shapes import Shapes, parse_crs

EARTH_RADIUS = 6371.0088
MARGIN = 2.0  # degrees around the places within which a map of the world is read at first
_PLAIN_UNITS = {"km": 1.0, "m": 1e-3, None: 1.0}
_SEMI_MAJOR, _ECCENTRICITY_SQ = 6378.137, 6.69437999014e-3  # WGS 84
_LONGEST_SEGMENT = 0.05  # degrees; longer sides would bend noticeably when projected


@dataclass(frozen=True)
class Frame:
    """Plane coordinates in km. They decide what is nearest or crosses what, never a length."""

    crs: str | None  # the scenario's
    plane: str | None  # the projection, or None for a plane that is not on the globe

    @classmethod
    def around(cls, crs: str | None, shapes: Sequence[Shapes]) -> "Frame":
        """The scenario's own projection, or else one centred on the shapes."""
        if crs in ("km", "m") or all(s.crs is None for s in shapes):
            return cls(crs, None)
        if crs and parse_crs(crs, "crs").is_projected:
            _check_on_globe(crs, "the scenario")
            return cls(crs, crs)
        centres = [to_lonlat(s) for s in shapes if s.crs not in _PLAIN_UNITS]
        if not centres:
            return cls(crs, None)
        # A mean of vectors stays right across the antimeridian.
        x, y, z = on_ellipsoid(np.concatenate(centres)).mean(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return cls(crs, f"+proj=aeqd +lon_0={lon:.1f} +lat_0={lat:.1f} +datum=WGS84")

    @property
    def has_scale(self) -> bool:
        """Whether coordinates have a known unit."""
        return self.plane is not None or self.crs is not None

    def project(self, shapes: Shapes) -> np.ndarray:
        """The geometries in this plane."""
        if self.plane is None and self.has_scale and _is_local_grid(shapes):
            return shapely.transform(shapes.geometry, lambda xy: xy * _km(str(shapes.crs)))
        if (shapes.crs in _PLAIN_UNITS) != (self.plane is None):
            raise InputError(
                f"{shapes.file}: the scenario mixes coordinates on the globe with plain x,y; "
                'set crs to the system of the x,y columns, such as "EPSG:28992", '
                f'or "{LONLAT}" if they are degrees'
            )
        if self.plane is None:
            return shapely.transform(shapes.geometry, lambda xy: xy * _PLAIN_UNITS[shapes.crs])
        geometry, plane = shapes.geometry, self.plane
        if shapes.crs == LONLAT and shapely.get_dimensions(geometry).any():
            geometry = shapely.segmentize(_unwrapped(geometry), _LONGEST_SEGMENT)
        return shapely.transform(geometry, lambda xy: _transform(xy, shapes, plane) * _km(plane))

    def window(self, xy: np.ndarray, margin: float = MARGIN) -> shapely.Geometry:
        """A box of longitude and latitude, once for each turn of 360°.

        It lies `margin` degrees around plane points and all the straight lines between them.
        """
        hull = shapely.multipoints(xy[np.isfinite(xy).all(axis=1)]).convex_hull
        lon, lat = self.lonlat(shapely.get_coordinates(hull.segmentize(100))).T
        lon = lon[0] + (lon - lon[0] + 180) % 360 - 180
        squeeze = np.cos(np.radians((lat.min() + lat.max()) / 2))
        margin += 0.05 * max(np.ptp(lat), np.ptp(lon) * squeeze)
        south, north = max(lat.min() - margin, -89.9), min(lat.max() + margin, 89.9)
        # The far side of the globe has no place in the plane.
        half = min(np.ptp(lon) / 2 + margin / squeeze, max(np.ptp(lon) / 2 + MARGIN, 150), 179)
        middles = (lon.min() + lon.max()) / 2 + np.array([-360, 0, 360])
        return shapely.multipolygons(shapely.box(middles - half, south, middles + half, north))

    def window_outline(self, xy: np.ndarray, margin: float = MARGIN) -> shapely.Geometry:
        """The same box in this plane."""
        box = shapely.get_parts(self.window(xy, margin))[1:2]
        ring = shapely.segmentize(box, 1.0)  # so that no side is taken to cross the antimeridian
        return areas_of(self.project(Shapes("the places", ring, LONLAT)))

    def cuts(self, shapes: Shapes, xy: np.ndarray, margin: float = MARGIN) -> bool:
        """Whether `outline` leaves out some of the shapes."""
        if not (self.plane and shapes.crs == LONLAT and np.isfinite(xy).any()):
            return False
        return not self._overlaps(_unwrapped(shapes.geometry), xy, margin)[1].all()

    def _overlaps(
        self, geometry: np.ndarray, xy: np.ndarray, margin: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether the box of each shape meets the window, and whether it lies within it."""
        low, high = shapely.bounds(geometry).reshape(-1, 1, 2, 2).transpose(2, 0, 1, 3)
        boxes = shapely.bounds(shapely.get_parts(self.window(xy, margin)))
        meets = ((low <= boxes[:, 2:]) & (high >= boxes[:, :2])).all(axis=2)
        within = ((low >= boxes[:, :2]) & (high <= boxes[:, 2:])).all(axis=2)
        return meets.any(axis=1), within.any(axis=1)

    def outline(self, shapes: Shapes, xy: np.ndarray, margin: float = MARGIN) -> shapely.Geometry:
        """The union of polygons in this plane. Of a map of the world, the part in the window."""
        geometry = shapes.geometry
        if self.cuts(shapes, xy, margin):
            geometry = _unwrapped(geometry)
            meets, within = self._overlaps(geometry, xy, margin)
            cut = shapely.intersection(_valid(geometry[meets & ~within]), self.window(xy, margin))
            geometry = np.concatenate([geometry[within], shapely.segmentize(cut, 1.0)])
        return areas_of(self.project(Shapes(shapes.file, geometry, shapes.crs)))

    def lonlat(self, xy: np.ndarray) -> np.ndarray:
        """Longitude and latitude of plane points; NaN if the plane is not on the globe."""
        if self.plane is None:
            return np.full_like(xy, np.nan)
        x, y = (xy / _km(self.plane)).T
        lonlat = np.column_stack(_transformer(self.plane, LONLAT).transform(x.tolist(), y.tolist()))
        return np.where(np.isfinite(lonlat), lonlat, np.nan)

    def xyz(self, xy: np.ndarray) -> np.ndarray:
        """Plane points in space, where a chord gives their distance."""
        if self.plane is None:
            return np.column_stack([xy, np.zeros(len(xy))])
        return on_ellipsoid(self.lonlat(xy))

    def distance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Geodesic kilometres between matching rows of plane points."""
        return self.arc(np.linalg.norm(self.xyz(a) - self.xyz(b), axis=-1))

    def arc(self, chord: np.ndarray) -> np.ndarray:
        """The geodesic over a chord: within 0.002 % of the ellipsoid's up to 1,000 km."""
        if self.plane is None:
            return chord
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1))


def areas_of(shapes: np.ndarray) -> shapely.Geometry:
    """The union of the polygons among some shapes, mended where they cross themselves."""
    parts = shapely.get_parts(shapely.get_parts(_valid(shapes)))
    return shapely.disjoint_subset_union_all(parts[shapely.area(parts) > 0]) or shapely.Polygon()


def _valid(shapes: np.ndarray) -> np.ndarray:
    shapes, broken = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes


def _centres(shapes: Shapes) -> np.ndarray:
    geometry = _unwrapped(shapes.geometry) if shapes.crs == LONLAT else shapes.geometry
    return shapely.get_coordinates(shapely.centroid(geometry))


def _unwrapped(geometry: np.ndarray) -> np.ndarray:
    """Shapes whose sides step from 179° to -179° go on to 181°, not back round the world."""
    west, _, east, _ = shapely.bounds(geometry).T
    geometry = geometry.copy()
    for i in np.flatnonzero(east - west > 180):
        if geometry[i].geom_type.startswith(("Multi", "Geometry")):
            geometry[i] = type(geometry[i])(list(_unwrapped(shapely.get_parts(geometry[i]))))
            continue
        steps = np.abs(np.diff(shapely.get_coordinates(geometry[i])[:, 0]))
        if ((steps > 180) & (steps < 360)).any():
            geometry[i] = shapely.transform(geometry[i], lambda xy: xy + [360, 0] * (xy < 0))
    return geometry


def to_lonlat(shapes: Shapes, *, swapped: bool = False) -> np.ndarray:
    """The longitude and latitude of each shape's centre, or as if its axes were `swapped`."""
    if not swapped:
        return _transform(_centres(shapes), shapes, LONLAT)
    y, x = _centres(shapes).T.tolist()
    return np.column_stack(_transformer(str(shapes.crs), LONLAT).transform(x, y))


def on_ellipsoid(lonlat: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as points in space, in km."""
    lon, lat = np.radians(lonlat).T
    normal = _SEMI_MAJOR / np.sqrt(1 - _ECCENTRICITY_SQ * np.sin(lat) ** 2)
    ring = normal * np.cos(lat)
    height = normal * (1 - _ECCENTRICITY_SQ) * np.sin(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])


def _is_local_grid(shapes: Shapes) -> bool:
    plain = shapes.crs in _PLAIN_UNITS
    return not plain and parse_crs(str(shapes.crs), f"{shapes.file}: crs").is_engineering


def _check_on_globe(source: str, where: str) -> None:
    """Refuse what PROJ can parse but not place: a local grid, a height, another planet."""
    crs = parse_crs(source, f"{where}: crs")
    with suppress(pyproj.exceptions.ProjError):
        if (crs.is_geographic or crs.is_projected) and _transformer(source, LONLAT):
            return
    kind = "is a local grid, which " if crs.is_engineering else ""
    raise InputError(
        f"{where}: its crs, '{crs.name}', {kind}cannot be placed on the globe; give the system "
        'that its coordinates are in, such as crs = "EPSG:28992", or export it in one'
    )


def _km(plane: str) -> float:
    return parse_crs(plane, "crs").axis_info[0].unit_conversion_factor / 1000


@lru_cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _transform(xy: np.ndarray, shapes: Shapes, target: str) -> np.ndarray:
    source = str(shapes.crs)
    _check_on_globe(source, shapes.file)
    if source == target or not len(xy):
        return xy
    moved = np.column_stack(_transformer(source, target).transform(*xy.T.tolist()))
    if not np.isfinite(moved).all():
        raise InputError(f"{shapes.file}: some coordinates lie outside {source}; check the crs")
    return moved
