"""The places that a search for new sites is offered: wherever a type of vehicle can stand."""

from collections.abc import Collection, Iterator
from itertools import count

import numpy as np
import shapely
from scipy.spatial import KDTree

from scenarios.networks.build import stored_graph
from scenarios.networks.road import land_of
from scenarios.new_sites import NewSite
from scenarios.readers import land_mask
from scenarios.schema.networks import RoadNetwork
from scenarios.world import World, needs_coordinates

MOST_PLACES = 300  # of all networks together; the zones of a matrix may be twice as many
_GRID = 120  # points on each side of the grid from which open ground or water is sampled
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_MOST_POOL = 20_000
_NEARBY = 0.04  # of the region's width: the calls within it make a place more worth a try


def site_offers(
    world: World, vehicles: Collection[str], area: shapely.Geometry | None = None
) -> list[NewSite]:
    """Places spread over the region or the `area`, and closer together where calls are many."""
    users: dict[str, list[str]] = {}
    for name in vehicles:
        users.setdefault(world.settings.vehicles[name].network, []).append(name)
    taken = set(world.scenario.region.sites.ids)
    ids = (own for n in count(1) if (own := f"new-{n}") not in taken)
    return [
        NewSite(own := next(ids), f"{own} ({where})" if where else own, xy, tuple(types), label)
        for network, types in users.items()
        for xy, label, where in _places(world, network, area, MOST_PLACES // len(users))
    ]


def _places(
    world: World, network: str, area: shapely.Geometry | None, most: int
) -> Iterator[tuple[tuple[float, float], str, str]]:
    """Each place's position, its label in the network, and words for where it is."""
    if needs_coordinates(world.settings.networks[network]):
        xy = _standing_room(world, network, area)
        labels = np.full(len(xy), "")
    else:
        (xy, labels), most = _named_places(world, network), 2 * most
    kept = np.flatnonzero(shapely.intersects_xy(area, *xy.T)) if area else np.arange(len(xy))
    kept = kept[_spread(world, xy[kept], most)]
    words = labels[kept] if any(labels) else _bearings(world, xy[kept])
    return zip(map(tuple, xy[kept].tolist()), labels[kept].tolist(), words.tolist(), strict=True)


def _named_places(world: World, network: str) -> tuple[np.ndarray, np.ndarray]:
    """The zones or nodes of all places, but for those with a site of unlimited room."""
    sites, joined = world.scenario.region.sites, world.tables[network].joined
    labels = world.stops(network).labels
    types = [name for name, own in world.settings.vehicles.items() if own.network == network]
    roomy = np.isinf([sites.room[name] for name in types]).all(axis=0) & ~sites.closed
    places = np.flatnonzero(joined & ~np.isin(labels, labels[world.places.sites[roomy]]))
    places = places[np.unique(labels[places], return_index=True)[1]]
    return world.tables[network].snapped_xy[places], labels[places]


def _standing_room(world: World, network: str, area: shapely.Geometry | None) -> np.ndarray:
    """Road junctions and bends; or a grid over open water, or over land for the others."""
    kind, obstacles = world.settings.networks[network], world.scenario.region.obstacles
    region = area or _surroundings(world, world.tables[network].joined)
    if isinstance(kind, RoadNetwork):
        xy = np.unique(stored_graph(world.scenario, network, world.stops(network)).xy, axis=0)
        return xy[shapely.intersects_xy(region, *xy.T)]
    west, south, east, north = region.bounds
    step = max(east - west, north - south) / _GRID
    xy = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1).T
    usable = shapely.intersects_xy(region, *xy.T)
    if network in obstacles:
        usable &= ~shapely.intersects_xy(obstacles[network], *xy.T)
    if kind.medium != "sea" and (land := _land(world)) is not None:
        usable &= shapely.intersects_xy(land, *xy.T)
    return xy[usable]


def _surroundings(world: World, among: np.ndarray) -> shapely.Geometry:
    """The ground between some places, and a little beyond."""
    xy = world.xy[among & np.isfinite(world.xy).all(axis=1)]
    shape = shapely.multipoints(xy).convex_hull.buffer(0.02 * (np.ptp(xy, axis=0).max() or 1.0))
    shapely.prepare(shape)
    return shape


def _land(world: World) -> shapely.Geometry | None:
    """The scenario's land, or the world's. Without either, the ground between the places ashore."""
    region, ashore = world.scenario.region, np.isfinite(world.xy).all(axis=1)
    if known := land_of(world.scenario):
        return shapely.union_all(known)
    for layer, span in zip(region.demand, world.places.layers, strict=True):
        ashore[span] &= not layer.at_sea
    if not ashore.any():
        return None
    return land_mask.nearby_coast(region.frame, world.xy[ashore]) or _surroundings(world, ashore)


def _spread(world: World, xy: np.ndarray, most: int) -> np.ndarray:
    """Up to so many rows: each the farthest from those before, with more weight near the calls."""
    if len(xy) <= most or not np.isfinite(xy).all():
        return np.unique(np.linspace(0, len(xy) - 1, min(len(xy), most)).round().astype(int))
    pool = np.arange(0, len(xy), -(-len(xy) // _MOST_POOL))
    xy, calls = xy[pool], _calls_nearby(world, xy[pool])
    weight, apart = (calls / (calls.mean() or 1.0) + 0.05) ** 0.5, np.full(len(xy), np.inf)
    chosen = [int(weight.argmax())]
    while len(chosen) < most:
        apart = np.minimum(apart, ((xy - xy[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int((apart * weight).argmax()))
    return pool[np.unique(chosen)]


def _calls_nearby(world: World, xy: np.ndarray) -> np.ndarray:
    """The rate of calls in a soft circle around each point."""
    rate, weight = np.zeros(len(world.places)), world.places.weight
    for name, incidents in world.settings.incidents.items():
        points = world.points(name)
        rate[points] += incidents.rate * weight[points] / weight[points].sum()
    radius = _NEARBY * np.ptp(xy, axis=0).max()
    known = np.isfinite(world.xy).all(axis=1) & (rate > 0)
    cells, cell = np.unique((world.xy[known] * 2 / radius).round(), axis=0, return_inverse=True)
    near = KDTree(xy).sparse_distance_matrix(
        KDTree(cells * radius / 2), 2 * radius, output_type="ndarray"
    )
    rates = np.bincount(cell.ravel(), rate[known])[near["j"]]
    return np.bincount(near["i"], rates * np.exp(-((near["v"] / radius) ** 2)), len(xy))


def _bearings(world: World, xy: np.ndarray) -> np.ndarray:
    """Words for where each point lies from the nearest of the scenario's sites."""
    sites, known = world.scenario.region.sites, world.xy[world.places.sites]
    located = np.flatnonzero(np.isfinite(known).all(axis=1))
    if not len(located) or not len(xy):
        return np.full(len(xy), "")
    km, nearest = KDTree(known[located]).query(xy)
    east, north = (xy - known[located[nearest]]).T
    points = np.round(np.arctan2(east, north) / (np.pi / 4)).astype(int) % len(_COMPASS)
    rows = zip(km, points, sites.names[located[nearest]], strict=True)
    return np.array([f"{far:.1f} km {_COMPASS[point]} of {name}" for far, point, name in rows])
