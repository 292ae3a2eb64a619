"""The twin looks at only a few of a large fleet's vehicles. That must change no choice."""

import numpy as np
import pytest

import rescuesim
from scenarios.world import build_world
from sim.agreement import differences, first_difference
from sim.compiled import start
from sim.engines import play
from sim.model import Model
from sim.records import read_records
from tests.sim.random_worlds import random_features, random_model
from tests.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


def assert_lists_change_nothing(monkeypatch, model, plan, seed):
    draws, records = model.draw(seed), []
    for listed in (False, True):
        monkeypatch.setattr(start, "_is_large", lambda *_, listed=listed: listed)
        records.append(read_records(play(model, plan, draws), draws))
    assert next(differences(model, plan, *records), None) is None


def test_in_the_random_worlds(tmp_path_factory, monkeypatch):
    for seed in range(60):
        model, plan = random_model(Toy(tmp_path_factory.mktemp("w")), random_features(seed), seed)
        assert_lists_change_nothing(monkeypatch, model, plan, seed)


def city(degrees, calls, changes):
    """Sixty sites, more than are kept in order for a place, with a few vehicles at each."""
    rng = np.random.default_rng(1)

    def places(count, **columns):
        lat, lon = ((50, 0) + degrees * rng.random((count, 2)).round(2)).T
        rows = zip(range(count), lat, lon, *columns.values(), strict=True)
        return [dict(zip(("id", "lat", "lon", *columns), row, strict=True)) for row in rows]

    keys = {
        "run": {"duration": "12 h", "warmup": "1 h"},
        "places": {
            "sites": places(60, turnout_factor=rng.choice([1, 1, 0.5, 2], 60)),
            "demand": places(300),
            "hospitals": places(3),
        },
        "networks": {"road": {"detour": 1.3}},
        "vehicles": {
            "car": {"network": "road", "speed": f"{200 * degrees} km/h", "turnout": "1 min"}
        },
        "incidents": {
            "call": {
                "rate": f"{calls} /h",
                "target": "8 min",
                "on_scene": "20 min",
                "transport": 0.5,
            }
        },
    }
    scenario = rescuesim.load_scenario(keys).with_values(changes)
    plan = rescuesim.Plan([(str(site), "car", 1) for site in rng.integers(60, size=120)])
    return Model(build_world(scenario)), plan


@pytest.mark.parametrize("degrees", [0.2, 20])
@pytest.mark.parametrize("calls", [60, 170])
@pytest.mark.parametrize(
    "changes", [{}, {"dispatch.estimate_error": "1 min", "vehicles.car.acceleration_time": "2 min"}]
)
def test_with_many_sites_on_the_globe(monkeypatch, degrees, calls, changes):
    assert_lists_change_nothing(monkeypatch, *city(degrees, calls, changes), 1)


def test_the_model_agrees_on_a_large_fleet():
    assert first_difference(*city(0.2, 120, {}), 1) is None
