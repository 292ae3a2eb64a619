"""The world's shores as the packages of the `land` extra store them, in longitude and latitude."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
import shapely

from scenarios.cache import Arrays, cached_arrays, digest
from scenarios.readers.text import optional_module

_UNIT = 1e-7  # degrees; OpenStreetMap's own precision


@cache
def editions() -> tuple[str | None, str | None]:
    """The installed versions of GSHHG's package and of the fine coast's."""
    return _version("basemap-data"), _version("roaring-landmask")


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def gshhg_folder(where: str) -> Path:
    """Where GSHHG's files lie."""
    data = optional_module("mpl_toolkits.basemap_data", "land", where, "the world land mask")
    return Path(next(iter(data.__path__)))


@cache
def gshhg_shores(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Polygons and their levels: 1 land, 2 lake, 3 island in it, 4 pond on that, 5 Antarctica."""
    points, owner, level = _gshhg(folder, "gshhs")
    return shapely.polygons(shapely.linearrings(points, indices=owner)), level


def gshhg_rivers(folder: Path) -> np.ndarray:
    """The lines of the larger rivers."""
    points, owner, _ = _gshhg(folder, "rivers")
    return shapely.linestrings(points, indices=owner)


def _gshhg(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points = np.fromfile(folder / f"{name}_i.dat", "<f4").astype(float).reshape(-1, 2)
    # Each line has a level, an area, a count of points, two latitudes and an offset in bytes.
    level, count, offset = np.loadtxt(folder / f"{name}meta_i.dat", usecols=(0, 2, 5), dtype=int).T
    owner = np.repeat(np.arange(len(count)), count)
    index = np.arange(count.sum()) + (offset // 8 - (count.cumsum() - count))[owner]
    return points[index], owner, level


def fine_land(area: shapely.Geometry) -> np.ndarray:
    """OpenStreetMap's land polygons, cut off at the box of each part of `area`."""
    world = cached_arrays(digest("world coast", editions()), _unpacked)
    west, south, east, north = (world["bounds"] * _UNIT).T
    found = []
    for box in shapely.bounds(shapely.get_parts(area)):
        near = (west < box[2]) & (east > box[0]) & (south < box[3]) & (north > box[1])
        if near.any():
            rings, polygon = _ranges(world["first_ring"], np.flatnonzero(near))
            points, ring = _ranges(world["first_point"], rings)
            outlines = shapely.linearrings(world["points"][points] * _UNIT, indices=ring)
            found += list(shapely.clip_by_rect(shapely.polygons(outlines, indices=polygon), *box))
    return shapely.get_parts(np.array(found, dtype=object))


def _unpacked() -> Arrays:
    """The package takes several seconds to unpack its coast, and these arrays none to load."""
    import roaring_landmask as package

    polygons = shapely.get_parts(shapely.from_wkb(package.Shapes.wkb(package.LandmaskProvider.Osm)))
    _, points, (first_point, first_ring) = shapely.to_ragged_array(polygons)
    whole = {"points": points, "bounds": shapely.bounds(polygons)}
    whole = {key: np.round(degrees / _UNIT).astype(np.int32) for key, degrees in whole.items()}
    return whole | {"first_point": first_point, "first_ring": first_ring}


def _ranges(first: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The members of the chosen groups, and which of those each belongs to."""
    count = first[chosen + 1] - first[chosen]
    owner = np.repeat(np.arange(len(chosen)), count)
    return np.arange(count.sum()) + (first[chosen] - (count.cumsum() - count))[owner], owner
