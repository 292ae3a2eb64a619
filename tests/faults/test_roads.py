"""Small road maps that are easy to misread. Each time is worked out from lengths and speeds."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import rescuesim
from scenarios.trace import read_trace
from scenarios.world import build_world

CASES = Path(__file__).parent / "geography"
BY_STREETS = 5.9 / 0.5 + 0.08 * 3
MINUTES = {
    "antimeridian-osm": [10],
    "bridge-joined": [16],
    "directed-edge-list": [10],
    "edge-times-by-direction": [9],
    "ferry-duration": [49],
    "graphml-merged-access": [10],
    "graphml-merged-classes": [3.5, 3.5],  # half of 1 km at 60 km/h, and half at 10
    "graphml-merged-steps": [10],
    "graphml-reversed-speed": [6],
    "island-roads": [2],
    "osm-barrier": [10],
    "osm-bus-road": [2],
    "osm-emergency-access": [2],
    "osm-oneway-emergency": [2],
    "osm-oneway-motor-vehicle": [10],
    "osm-turn-restriction": [12],
    "overpass-json": [2],
    "overpass-out-geom-xml": [2],
    "snap-into-tunnel": [BY_STREETS],
    "snap-onto-motorroad": [BY_STREETS],
    "snap-onto-motorway": [BY_STREETS],
    "snap-to-other-street": [2.03],
    "snap-to-vertex": [4.03, 7.03],
}


def nearest_minutes(case, **keys):
    """The trip from the nearest site to each call of the case's trace."""
    pytest.importorskip("osmium")
    scenario = rescuesim.load_scenario(CASES / case)
    scenario = scenario.with_values({f"networks.road.{key}": v for key, v in keys.items()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rescuesim.InputWarning)
        world, trace = read_trace(CASES / case / "trace.csv", build_world(scenario))
    places = [np.flatnonzero(world.places.zone == zone)[0] for zone in trace.zone]
    return world.minutes("ambulance", world.places.sites, np.array(places)).min(axis=0).tolist()


@pytest.mark.parametrize("case", MINUTES)
def test_the_trip_takes_its_true_time(case):
    assert nearest_minutes(case) == pytest.approx(MINUTES[case], abs=0.005)


@pytest.mark.parametrize(
    ("case", "keys", "minutes"),
    [
        ("osm-bus-road", {"emergency": False}, 10),
        ("osm-emergency-access", {"emergency": False}, 10),
        ("osm-oneway-emergency", {"emergency": False}, 10),
        ("osm-turn-restriction", {"emergency": True}, 12),
        ("osm-turn-restriction", {"turn_restrictions": False}, 4),
        ("directed-edge-list", {"directed": False}, 2),
        ("edge-times-by-direction", {"directed": False}, 3),
        ("ferry-duration", {"speeds": None}, 49),
        ("snap-to-vertex", {"max_access": "5 m"}, math.inf),
    ],
)
def test_a_key_changes_the_rule(case, keys, minutes):
    assert nearest_minutes(case, **keys)[0] == pytest.approx(minutes, abs=0.005)
