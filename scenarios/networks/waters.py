"""The graph of a scenario's sea or air network, within its bounds."""

import numpy as np
import shapely

from scenarios.errors import InputError
from scenarios.networks.open_space import join_open_space
from scenarios.networks.routing import (
    JoinedGraph,
)
from scenarios.networks.table import Stops
from scenarios.readers.files import LONLAT
from scenarios.readers.shapes import Shapes
from scenarios.scenario import Scenario
from scenarios.schema.networks import AirNetwork, SeaNetwork


def has_obstacles(scenario: Scenario, name: str, stops: Stops) -> bool:
    """Whether a network's trips between these places may have to go round something."""
    return name in scenario.region.obstacles


def obstacles_key(scenario: Scenario, name: str) -> object:
    """What a network's obstacles depend on, beside its own keys and files."""
    return None


def open_graph(scenario: Scenario, name: str, stops: Stops) -> JoinedGraph:
    """The graph around a network's land or no-fly areas, with the places joined to it."""
    network, frame = scenario.settings.networks[name], scenario.region.frame
    assert isinstance(network, SeaNetwork | AirNetwork)
    obstacles, area, max_snap = scenario.region.obstacles[name], None, 0.0
    if isinstance(network, SeaNetwork):
        area, max_snap = _bounds(scenario, name, network), network.max_snap
    return join_open_space(
        obstacles, stops, frame, area=area, spacing=network.spacing, max_snap=max_snap
    )


def _bounds(scenario: Scenario, name: str, network: SeaNetwork) -> shapely.Geometry | None:
    if network.bounds is None:
        return None
    frame, where = scenario.region.frame, f"{scenario.path}: networks.{name}.bounds"
    west, south, east, north = network.bounds
    east += 360 if frame.plane and east < west else 0
    if west >= east or south >= north:
        raise InputError(f"{where}: they enclose nothing; give west, south, east, north")
    box = np.array([shapely.box(west, south, east, north)])
    area = frame.project(Shapes(where, box, LONLAT if frame.plane else frame.crs))[0]
    # Stay clear of the sliver between the bounds and an outline that was cut along them.
    area = area.buffer(-0.05, join_style="mitre")
    if (area - scenario.region.obstacles[name]).is_empty:
        raise InputError(f"{where}: there is no water inside them; widen them")
    return area
