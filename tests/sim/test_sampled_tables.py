"""Both engines on a graph that is too large for every scene to be a waypoint."""

import numpy as np
import pytest

from scenarios.networks import routing
from sim.agents.travel import network_of
from sim.agreement import first_difference
from tests.sim.test_properties import setting


def test_both_engines_read_the_landmarks(tmp_path_factory, tmp_path, monkeypatch):
    monkeypatch.setenv("RESCUESIM_CACHE", str(tmp_path))
    monkeypatch.setattr(routing, "FEWEST_WAYPOINTS", 4)
    monkeypatch.setattr(routing.graph_table, "__defaults__", (1, None))
    model, plan, _ = setting(tmp_path_factory, {"graph"}, 3)
    world, scenes = model.world, model.world.points()
    table, trips = world.tables["road"], world.costs("road", scenes, scenes)
    network = network_of(world, table)
    read = [[network.cost(a, b) for b in scenes.tolist()] for a in scenes.tolist()]
    assert np.array(read) == pytest.approx(trips)
    assert first_difference(model, plan, 1) is None
    table.landmark[:] = -1
    assert (trips < world.costs("road", scenes, scenes) - 0.1).mean() > 0.1
