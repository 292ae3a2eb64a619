"""Turn restrictions and barriers, on maps where a kilometre takes 2 minutes."""

from math import inf

import numpy as np
import pytest

from scenarios.networks.routes import Router
from tests.scenarios.networks.maps import Sketch, quiet_world

pytest.importorskip("osmium")
WEST, CENTRE, NORTH, SOUTH = (-1, 0), (0, 0), (0, 1), (0, -2)


def approx(minutes):
    return pytest.approx(minutes, abs=0.002)


@pytest.fixture
def cross(toy):
    """A crossroads with dead ends 1 km west, 1 north, 3 east and 2 south, and bends on the way."""
    sketch = Sketch(toy)
    sketch.west, sketch.north = sketch.way(WEST, CENTRE), sketch.way(CENTRE, NORTH)
    sketch.east = sketch.way((3, 0), (0.1, 0), CENTRE)
    sketch.south = sketch.way(CENTRE, (0, -0.1), SOUTH)
    return sketch


@pytest.mark.parametrize(
    ("tags", "emergency", "minutes"),
    [
        ("restriction=no_left_turn", True, 12),  # to the south end, to turn round there
        ("restriction:motorcar=no_left_turn", True, 12),
        ("restriction=no_left_turn except=bicycle", True, 12),
        ("restriction=no_left_turn except=bicycle;emergency", True, 4),
        ("restriction=no_left_turn except=psv", True, 4),
        ("restriction=no_left_turn except=psv", False, 12),
        ("restriction=no_left_turn except=motorcar", False, 4),
        ("restriction:hgv=no_left_turn", False, 4),
        ("restriction=no_left_turn hour_on=7 hour_off=9", False, 4),
    ],
)
def test_whom_a_restriction_binds(cross, tags, emergency, minutes):
    cross.restriction(tags, cross.west, CENTRE, cross.north)
    assert cross.trips(WEST, NORTH, emergency=emergency) == approx([minutes])


def test_an_only_turn_forbids_the_others_but_not_a_stop_at_the_junction(cross):
    cross.restriction("restriction=only_straight_on", cross.west, CENTRE, cross.east)
    places = (0, 0.5), (0, -1), (1, 0), CENTRE, (-0.2, 0)
    assert cross.trips((-0.5, 0), *places) == approx([14, 15, 3, 1, 0.6])
    assert cross.trips(CENTRE, NORTH) == approx([2])


def test_no_entry_from_several_ways(cross):
    cross.restriction("restriction=no_entry", [cross.west, cross.south], CENTRE, cross.north)
    assert cross.trips(WEST, NORTH) == approx([16])


def test_a_restriction_whose_roads_are_missing_is_passed_over(cross):
    cross.restriction("restriction=only_straight_on", cross.west, CENTRE, 99)
    cross.restriction("restriction=no_left_turn", cross.west, [98], cross.north)
    assert cross.trips(WEST, NORTH) == approx([4])


@pytest.mark.parametrize(
    ("rule", "from_west", "from_south"),
    [("no_u_turn", [4, 56, 12], [4, 8, 12]), ("only_left_turn", [4, 8, 16], [4, 8, 12])],
)
def test_a_restriction_by_way_of_other_ways(toy, rule, from_west, from_south):
    """The way round a forbidden turn is the loop of 22 km to the east, and the via ways again."""
    sketch = Sketch(toy)
    origin, end = sketch.way(WEST, CENTRE, tags="oneway=yes"), sketch.way((0, 2), (-1, 2))
    via = [sketch.way((0, 2), (0, 1.5)), sketch.way(CENTRE, (0, 1.5))]
    sketch.way((0, 2), (3, 2))
    sketch.way((-1, 2), (-1, 7))
    sketch.way((0, -1), CENTRE, tags="oneway=yes")
    sketch.way((-1, 2), (-9, 2), (-9, 0), WEST, tags="oneway=yes")
    sketch.way((3, 2), (9, 2), (9, -1), (0, -1), tags="oneway=yes")
    sketch.restriction(f"restriction={rule}", origin, via, end)
    places = (0, 1), (-1, 2), (3, 2)
    assert sketch.trips(WEST, *places) == approx(from_west)
    assert sketch.trips((0, -1), *places) == approx(from_south)


def test_turning_twice_on_a_crossover_does_not_evade_its_restriction(toy):
    sketch = Sketch(toy)
    origin = sketch.way((0, 0), (1, 0), tags="oneway=yes")
    end = sketch.way((1, 0.2), (0, 0.2), (0, 0), tags="oneway=yes")
    sketch.way((1, 0), (3, 0), (3, 0.2), (1, 0.2), tags="oneway=yes")
    sketch.restriction("restriction=no_u_turn", origin, [sketch.way((1, 0), (1, 0.2))], end)
    assert sketch.trips((0, 0), (0.5, 0.2), (1, 0.1)) == approx([2 * 5.7, 2 * 1.1])


@pytest.mark.parametrize(
    ("tags", "emergency", "passes"),
    [
        ("barrier=block", True, False),
        ("barrier=jersey_barrier", True, False),
        ("barrier=bollard bollard=removable", True, False),
        ("barrier=bollard bollard=rising", True, True),
        ("barrier=bollard emergency=yes", True, True),
        ("barrier=bollard emergency=yes", False, False),
        ("barrier=bollard motor_vehicle=yes", False, True),
        ("barrier=bollard bicycle=yes", True, False),
        ("barrier=bus_trap psv=yes", True, False),
        ("barrier=lift_gate", False, True),
        ("barrier=toll_booth", False, True),
        ("barrier=gate access=no", True, False),
        ("barrier=gate locked=yes", True, False),
        ("barrier=gate access=private emergency=designated", True, True),
    ],
)
def test_a_barrier_is_reached_from_both_sides_and_passed_by_right(toy, tags, emergency, passes):
    sketch = Sketch(toy)
    sketch.way((0, 0), (1, 0), (2, 0), (2, 1), (0, 1), (0, 0))
    sketch.node((1, 0), tags)
    found = sketch.trips((0, 0), (0.9, 0), (1, 0), (1.5, 0), emergency=emergency)
    assert found == approx([1.8, 2, 3 if passes else 9])


def test_nothing_beyond_a_barrier_on_the_only_road_is_reached(toy):
    sketch = Sketch(toy)
    sketch.way((0, 0), (3, 0), (4, 0))
    sketch.node((3, 0), "barrier=block")
    assert sketch.trips((0, 0), (3.1, 0), (4, 0)) == approx([6 + 0.3, inf])


def test_a_drawn_route_obeys_the_restriction(cross):
    cross.restriction("restriction=no_left_turn", cross.west, CENTRE, cross.north)
    world = quiet_world(cross.place([WEST], [(0, 0.5), CENTRE]))
    round_about, direct = Router(world, "road").routes(world.xy[[0, 0]], world.xy[[1, 2]])
    for route, km in ((round_about, 5.5), (direct, 1)):
        assert np.hypot(*np.diff(route[:, :2], axis=0).T).sum() == approx(km)


def test_a_vehicle_is_followed_through_a_restricted_turn(cross):
    """It leaves the north end at 14, passes the junction at 16, and by 18 is 1 km south of it."""
    cross.restriction("restriction=no_right_turn", cross.north, CENTRE, cross.west)
    toy = cross.place([WEST], [NORTH, SOUTH])
    incidents = toy.replay(["s0"], (0, "d0"), (18, "d1"))
    assert incidents.response_min.tolist() == approx([4, 2])
