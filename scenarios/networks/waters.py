"""The graph of a scenario's sea or air network, on as much of the map as its routes need."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from scenarios.errors import InputError, warn
from scenarios.frame import MARGIN, Frame
from scenarios.networks.legs import NO_PAIRS, Nodes
from scenarios.networks.open_graph import Legs, Routes
from scenarios.networks.open_space import reach_open_space
from scenarios.networks.routing import LEAST_COST, RoutingGraph
from scenarios.networks.table import Stops
from scenarios.notes import assume
from scenarios.obstacles import Outline
from scenarios.readers.formats import LONLAT
from scenarios.readers.shapes import Shapes
from scenarios.scenario import Scenario
from scenarios.schema.open_networks import AirNetwork, SeaNetwork

_WIDER = (6.0, 18.0, 54.0, 162.0)  # degrees around the places
_WIDEST_PROJECTED = 18.0  # a regional projection folds over beyond it


def has_obstacles(scenario: Scenario, name: str, stops: Stops) -> bool:
    """Whether a network's trips between these places may have to go round something."""
    return not scenario.region.obstacles.around(name, stops.xy).shape.is_empty


def obstacles_key(scenario: Scenario, name: str) -> object:
    """What a network's obstacles depend on, beside its own keys and files."""
    return scenario.region.obstacles.key(name)


def open_graph(scenario: Scenario, name: str, stops: Stops) -> RoutingGraph:
    """The graph around a network's land or no-fly areas, with the places joined to it.

    Beyond the window in which the map was read, the routes first see open space. If one of them
    goes there, it may be crossing land, so the window is widened.
    """
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, SeaNetwork | AirNetwork)
    max_snap = network.max_snap if isinstance(network, SeaNetwork) else 0.0
    node = np.full(len(stops.xy), -1)
    for outline in _outlines(scenario, name, stops):
        area = _area(scenario, name, outline)
        space, spots, on = reach_open_space(outline.shape, stops, frame, area, max_snap)
        if not on.any():
            nothing = Legs(Nodes.plain(np.zeros((1, 2))), NO_PAIRS, np.empty(0, dtype=bool))
            return _joined(nothing, node, frame)
        spots, node[on] = np.unique(spots[on], axis=0, return_inverse=True)
        bases = np.unique(node[: stops.facilities][on[: stops.facilities]])
        routes = Routes(space, outline.shape, spots, bases, frame)
        if outline.window is None or routes.stay_within(outline.window):
            break
    else:
        remedy = "; leave out the scenario's crs to look farther" * (frame.plane == frame.crs)
        warn(
            f"{scenario.path}: networks.{name}: some ways round may lead beyond the part of the "
            f"globe that was searched, so trips may be too long or missing{remedy}"
        )
    for text in outline.assumed:
        assume(text)
    legs, spacing = routes.graph(network.spacing, outline.window)
    if network.spacing and spacing > network.spacing:
        warn(
            f"{scenario.path}: networks.{name}.spacing: it would take too many nodes, so "
            f"{spacing:.2g} km is used; set that, or leave it out"
        )
    return _joined(legs, node, frame)


def _outlines(scenario: Scenario, name: str, stops: Stops) -> Iterator[Outline]:
    frame = scenario.region.frame
    for margin in (MARGIN, *_WIDER):
        if frame.plane != frame.crs or margin <= _WIDEST_PROJECTED:
            yield scenario.region.obstacles.around(name, stops.xy, margin)


def _joined(legs: Legs, node: np.ndarray, frame: Frame) -> RoutingGraph:
    (a, b), km = legs.pairs.T.astype(np.int32), np.maximum(legs.km(frame), LEAST_COST)
    both_ways = {"cost": np.tile(km, 2), "shortcut": np.tile(legs.shortcut, 2)}
    edges = pd.DataFrame({"tail": np.r_[a, b], "head": np.r_[b, a], **both_ways})
    return RoutingGraph(legs.nodes.xy, edges, node, np.zeros(len(node)))


def charted_area(scenario: Scenario, name: str, outline: Outline) -> shapely.Geometry | None:
    """Where an outline tells land from water; None if it has no known end."""
    limits = [area for area in (_area(scenario, name, outline), outline.window) if area]
    return shapely.intersection_all(limits) if limits else None


def _area(scenario: Scenario, name: str, outline: Outline) -> shapely.Geometry | None:
    """What routes must stay in, if anything."""
    network = scenario.settings.networks[name]
    area = outline.sheet
    if isinstance(network, SeaNetwork) and network.bounds:
        where = f"{scenario.path}: networks.{name}.bounds"
        bounds = _projected(network.bounds, scenario.region.frame, where)
        area = bounds if area is None else area & bounds
        if outline.shape.covers(area.buffer(-0.05)):
            raise InputError(f"{where}: there is no water inside them; widen them")
    # Stay clear of the sliver between the area and an outline that was cut along it.
    return area and area.buffer(-0.05, join_style="mitre")


def _projected(bounds: tuple[float, ...], frame: Frame, where: str) -> shapely.Geometry:
    west, south, east, north = bounds
    east += 360 if frame.plane and east < west else 0
    if west >= east or south >= north:
        raise InputError(f"{where}: they enclose nothing; give west, south, east, north")
    box = np.array([shapely.box(west, south, east, north)])
    if frame.plane:
        return frame.project(Shapes(where, shapely.segmentize(box, 1.0), LONLAT))[0]
    return frame.project(Shapes(where, box, frame.crs))[0]
