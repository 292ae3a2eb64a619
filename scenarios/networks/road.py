"""Joins places to a road map, and gives the graph on which their trips are routed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from scenarios.cache import Arrays
from scenarios.errors import InputError, warn
from scenarios.frame import Frame
from scenarios.networks.road_parts import segment_keys, segment_parts
from scenarios.networks.road_shores import Shores
from scenarios.networks.road_snaps import Streets, snap
from scenarios.networks.road_splits import split
from scenarios.networks.road_turns import with_turns
from scenarios.networks.routing import LEAST_COST, RoutingGraph
from scenarios.networks.table import Stops
from scenarios.notes import assume
from scenarios.readers.archives import File
from scenarios.readers.osm_water import read_osm_water
from scenarios.readers.road_access import Entry
from scenarios.readers.road_maps import map_file
from scenarios.readers.road_osm import osm_file, osm_format
from scenarios.readers.roads import RoadMap
from scenarios.scenario import Scenario
from scenarios.schema.networks import RoadNetwork

_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
_WORTH_NOTING = 0.1  # km added to an access leg
Flatten = Callable[[np.ndarray], np.ndarray]


def join_roads(roads: RoadMap, scenario: Scenario, name: str, stops: Stops) -> RoutingGraph:
    """Join each place at the node that it names, or else at the nearest point that it can enter."""
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, RoadNetwork)
    node = np.where(stops.wanted, pd.Index(roads.ids).get_indexer(pd.Index(stops.labels)), -1)
    gap = np.zeros(len(node))
    roads = replace(roads, links=roads.links.assign(segment=_keys(roads.links)))  # before any split
    loose = np.flatnonzero(stops.wanted & (node < 0) & np.isfinite(stops.xy).all(axis=1))
    if len(loose) and np.isfinite(roads.xy).all():
        roads, loose, ends, along, detour = _snapped(roads, scenario, name, stops, loose)
        roads, node[loose] = split(roads, ends, along)
        gap[loose] = frame.distance(stops.xy[loose], roads.xy[node[loose]]) + detour
        if (node < 0).all():
            _explain_distance(roads.xy, stops.xy[stops.wanted], frame, _where(scenario, name))
    edges, original = _edges(roads, network)
    access = gap if network.in_km else gap / network.access_speed
    return RoutingGraph(roads.xy[original], edges, node, access, original, roads.ids)


def land_of(scenario: Scenario) -> list[shapely.Geometry]:
    """The land that the scenario's sea networks know of."""
    networks, obstacles = scenario.settings.networks, scenario.region.obstacles
    return [obstacles[name] for name in obstacles if networks[name].kind == "sea"]


def drawn_roads(roads: RoadMap) -> Arrays:
    """The nodes' `xy`, the `ends` of each segment once, and whether it is a `main` road."""
    links = roads.links
    first = np.unique(_keys(links), return_index=True)[1]
    ends = links[["tail", "head"]].to_numpy(np.int32)[first]
    return {"xy": roads.xy, "ends": ends, "main": is_main(links)[first]}


def is_main(links: pd.DataFrame) -> np.ndarray:
    """Whether each link is part of a main road."""
    codes, classes = pd.factorize(links["highway"])
    return np.array([any(kind in cell for kind in _MAIN_ROADS) for cell in classes])[codes]


def _where(scenario: Scenario, name: str) -> str:
    return f"{scenario.path}: networks.{name}"


def _keys(links: pd.DataFrame) -> np.ndarray:
    return segment_keys(links["tail"].to_numpy(), links["head"].to_numpy())


def _edges(roads: RoadMap, network: RoadNetwork) -> tuple[pd.DataFrame, np.ndarray]:
    """The best of the links from each node to another, with the turns that are allowed."""
    cost = roads.links["km" if network.in_km else "minutes"].clip(lower=LEAST_COST)
    edges = roads.links.assign(cost=cost, shortcut=False).sort_values("cost", kind="stable")
    edges = edges.drop_duplicates(["tail", "head"]).sort_index().reset_index(drop=True)
    edges, original = with_turns(edges, len(roads.ids), roads.restrictions, roads.barriers)
    return edges.astype({"tail": np.int32, "head": np.int32}), original


def _snapped(
    roads: RoadMap, scenario: Scenario, name: str, stops: Stops, loose: np.ndarray
) -> tuple[RoadMap, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The map, and the places that can join it.

    Each has its segment's ends, its share along it, and the km that water adds to its leg.
    """
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, RoadNetwork)
    flatten = _true_plane(frame, stops.xy[loose])
    flat = flatten(roads.xy)
    ends, part, tied = segment_parts(*_edges(roads, network), flat)
    _warn_of_pieces(part, _where(scenario, name))
    if (part < 0).all():  # with no way back from anywhere, only a trip's first half can be judged
        part, tied = np.zeros_like(part), np.ones(1, dtype=bool)
    entrances, own = _entrances(roads.links, ends, part)
    if not len(own):  # a map of motorways alone
        roads = replace(roads, links=roads.links.assign(entry=int(Entry.ANYWHERE)))
        entrances, own = _entrances(roads.links, ends, part)
    is_facility, shores = loose < stops.facilities, _shores(scenario, network, flatten)
    streets = Streets(flat[entrances], own, tied)
    snaps, added = snap(streets, flatten(stops.xy[loose]), is_facility, shores, network.max_access)
    if count := np.count_nonzero(added > _WORTH_NOTING):
        assume(
            f"networks.{name}: for {count:,} of {len(loose):,} places, the nearest road is cut off "
            "from the rest and is taken as a slip in the map; they join up to "
            f"{added.max():.1f} km farther away"
        )
    found = snaps.segment >= 0
    segment = snaps.segment[found]
    _warn_of_islands(own[segment], is_facility[found], _where(scenario, name))
    return roads, loose[found], entrances[segment], snaps.along[found], snaps.detour[found]


def _true_plane(frame: Frame, places: np.ndarray) -> Flatten:
    """From the frame's plane to one that is true to scale around the places.

    The scenario's own projection may stretch the map, and so change which point is nearest.
    """
    if frame.plane is None:
        return lambda xy: xy
    centre = np.nanmean(frame.xyz(places), axis=0)
    up = centre / np.linalg.norm(centre)
    east = np.array([-np.sin(lon := np.arctan2(up[1], up[0])), np.cos(lon), 0])
    axes = np.column_stack([east, np.cross(up, east)])

    def stereographic(xy: np.ndarray) -> np.ndarray:
        xyz = frame.xyz(xy)
        return xyz @ axes * (2 / (1 + xyz @ up / np.linalg.norm(xyz, axis=1)))[:, None]

    return stereographic


def _entrances(
    links: pd.DataFrame, ends: np.ndarray, part: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ends and the parts of the segments that places may join. A dead end counts as one."""
    entry = links["entry"].groupby(_keys(links)).max().to_numpy()
    entry = np.where(part >= 0, entry, Entry.NOWHERE)
    is_tip = (np.bincount(ends.ravel())[ends] == 1) & (entry == Entry.DEAD_END)[:, None]
    tips, whole = np.repeat(ends[is_tip][:, None], 2, axis=1), entry == Entry.ANYWHERE
    return np.vstack([ends[whole], tips]), np.append(part[whole], part[np.nonzero(is_tip)[0]])


def _shores(scenario: Scenario, network: RoadNetwork, flatten: Flatten) -> Shores:
    land, frame = land_of(scenario), scenario.region.frame
    file = network.map and map_file(network.map, scenario.folder)
    if not isinstance(file, File) or not osm_format(file):
        return Shores(flatten, land=land)
    found = read_osm_water(osm_file(file), file.path)
    water, coasts, rivers = (found.projected(kind, frame) for kind in ("areas", "coast", "rivers"))
    land = [] if len(coasts) else land  # the extract's coast is the one that fits its roads
    return Shores(flatten, land=land, water=water, coasts=coasts, rivers=rivers)


def _warn_of_pieces(part: np.ndarray, where: str) -> None:
    if (part < 0).all():
        warn(f"{where}: no road has a way there and back; check the one-way values")
    elif (share := np.mean(part == 0)) < 0.5:
        pieces = part.max() + 1 + np.count_nonzero(part < 0)
        warn(
            f"{where}: the roads fall into {pieces:,} parts with no way there and back, and the "
            f"longest has {share:.0%} of the segments; check that the lines meet at junctions, "
            "and their one-way values"
        )


def _warn_of_islands(part: np.ndarray, is_facility: np.ndarray, where: str) -> None:
    if len(parts := np.unique(part)) > 1:
        apart = np.count_nonzero(part != np.bincount(part).argmax())
        stranded = np.count_nonzero(~np.isin(part, part[is_facility]))
        warn(
            f"{where}: the places lie on {len(parts):,} parts of the roads with no way there and "
            f"back between them; {apart:,} of {len(part):,} lie off the part that has the most"
            + (f", {stranded:,} of them where there is no site" if stranded else "")
            + ". `rescuesim check` draws the parts; add any road or ferry that is missing"
        )


def _explain_distance(roads: np.ndarray, places: np.ndarray, frame: Frame, where: str) -> None:
    middles = np.array([np.median(roads, axis=0), np.nanmedian(places, axis=0)])
    shown = frame.lonlat(middles)[:, ::-1] if frame.plane else middles
    raise InputError(
        f"{where}: no place is within max_access of a road by land. The roads lie around "
        f"{shown[0, 0]:.2f}, {shown[0, 1]:.2f} and the places around {shown[1, 0]:.2f}, "
        f"{shown[1, 1]:.2f}; check the region, the crs and the order of the coordinates"
    )
