"""Several vehicle types from one log, which is generated here from known speeds and rates."""

import numpy as np
import pandas as pd
import pytest

import rescuesim
from scenarios.drafts.vehicle_types import named_network

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
SITES = pd.DataFrame({"id": ["town", "field", "quay"], "x": [0, 30, 0], "y": [10, 30, 0]})
COAST = {"type": "Polygon", "coordinates": [[[-99, 0], [99, 0], [99, 99], [-99, 99], [-99, 0]]]}
# The site, km/h, minutes of turnout and on scene, and the detour.
TYPES = {
    "Ambulance": (0, 60, 1, 15, 1.3),
    "Helicopter": (1, 220, 5, 40, 1),
    "Lifeboat": (2, 45, 9, 60, 1),
}
DAYS = 100


def jobs(kind, xy, rng, start=None):
    site, speed, turnout, stay, detour = TYPES[kind]
    start = rng.uniform(0, DAYS * 1440, len(xy)) if start is None else start
    trip = 60 * detour * np.hypot(*(xy - SITES[["x", "y"]].to_numpy()[site]).T) / speed
    steps = np.cumsum(np.broadcast_arrays(start, 1, turnout, trip, stay), axis=0)
    stages = ["received", "dispatched", "en_route", "on_scene", "available"]
    times = {
        stage: (pd.Timestamp("2025-01-06") + pd.to_timedelta(minutes, "min")).round("s")
        for stage, minutes in zip(stages, steps, strict=True)
    }
    return pd.DataFrame(times).assign(x=xy[:, 0], y=xy[:, 1], unit=kind[0], vehicle_type=kind)


def mixed_log():
    rng = np.random.default_rng(1)
    boxes = ((-6, 4), (6, 16), 300), ((-30, 2), (40, 60), 100), ((-8, -15), (8, -1), 50)
    own = zip(TYPES, boxes, strict=True)
    return pd.concat([jobs(kind, rng.uniform(a, b, (n, 2)), rng) for kind, (a, b, n) in own])


def fit(folder, log, **options):
    options = {"sites": SITES, "crs": "km", "replications": 2, "workers": 1} | options
    result = rescuesim.calibrate(log, folder=folder, **options)
    return rescuesim.load_scenario(result.save(folder)), result


def test_each_type_gets_its_network_speed_site_and_calls(tmp_path):
    scenario, result = fit(tmp_path, mixed_log(), land={"data": COAST, "crs": "km"})
    settings = scenario.settings
    assert [settings.medium(name) for name in settings.vehicles] == ["land", "air", "sea"]
    for (kind, (site, speed, turnout, stay, _)), rate in zip(
        TYPES.items(), (3, 1, 0.5), strict=True
    ):
        vehicle, calls = settings.vehicles[kind.lower()], settings.incidents[f"call_{kind.lower()}"]
        assert (60 * vehicle.speed, vehicle.turnout.expected) == pytest.approx(
            (speed, turnout), 0.1
        )
        assert (1440 * calls.rate, calls.on_scene.expected) == pytest.approx((rate, stay), 0.02)
        assert calls.vehicles == (kind.lower(),)
        assert (SITES["id"][site], kind.lower(), 1) in scenario.plans["current"].rows
    assert set(result.tables["travel"]["vehicle"]) == set(settings.vehicles)
    incidents = rescuesim.simulate(scenario, replications=1, duration="50d").tables["incidents"]
    assert incidents["response_min"].notna().all()


def test_types_that_are_sent_by_who_is_quicker_share_a_class(tmp_path):
    rng = np.random.default_rng(1)
    xy, start = rng.uniform((-20, 1), (25, 35), (300, 2)), rng.uniform(0, DAYS * 1440, 300)
    road, air = (jobs(kind, xy, rng, start) for kind in ("Ambulance", "Helicopter"))
    air["available"] -= pd.Timedelta(minutes=25)  # the same job, whoever does it
    drives = road["on_scene"] < air["on_scene"]
    scenario, _ = fit(tmp_path, pd.concat([road[drives], air[~drives]]), fit_days="all")
    assert set(scenario.settings.incidents["call"].vehicles) == {"ambulance", "helicopter"}
    assert 60 * scenario.settings.vehicles["helicopter"].speed == pytest.approx(220, 0.1)


def test_a_type_that_comes_along_is_support(tmp_path):
    rng = np.random.default_rng(1)
    xy, start = rng.uniform((-3, 7), (3, 13), (100, 2)), rng.uniform(0, DAYS * 1440, 100)
    log = pd.concat([jobs(kind, xy, rng, start) for kind in ("Ambulance", "Helicopter")])
    (calls,) = fit(tmp_path, log, fit_days="all")[0].settings.incidents.values()
    assert (calls.vehicles, calls.support) == (("ambulance",), {"helicopter": 1})


def test_types_that_the_sites_lack_are_left_out_by_name(tmp_path):
    sites = SITES.assign(vehicles=["medic", "Helicopter", "medic"])
    scenario, result = fit(tmp_path, mixed_log(), sites=sites, fit_days="all")
    assert list(scenario.settings.vehicles) == ["medic", "Helicopter"]
    assert len(result.tables["left_out"]) == 50
    assert any("no type lifeboat" in text for text in result.summary["warnings"])


def test_a_plan_without_a_logged_type_is_refused(tmp_path):
    sites = SITES.assign(vehicles=["ambulance", "helicopter", "lifeboat"])
    plan = [{"site": "town", "vehicle": "ambulance", "count": 1}]
    with pytest.raises(rescuesim.InputError, match="no helicopter or lifeboat"):
        fit(tmp_path, mixed_log(), sites=sites, plan=plan)


def test_init_puts_each_type_on_its_network(tmp_path):
    sites = SITES.assign(vehicles=["ambulance", "H145", "lifeboat"])
    with pytest.warns(rescuesim.InputWarning, match="lifeboat answers no calls yet"):
        path = rescuesim.init(
            tmp_path, sites=sites, demand=[{"x": 1, "y": 9}], crs="km", vehicle={"H145": "air"}
        )
    settings = rescuesim.load_scenario(path).settings
    assert [settings.medium(name) for name in settings.vehicles] == ["land", "air", "sea"]
    assert rescuesim.check(path).summary


@pytest.mark.parametrize("option", ["H145=sky", "H146=air"])
def test_a_wrong_choice_of_network_is_refused(tmp_path, option):
    sites = SITES.assign(vehicles="H145")
    with pytest.raises(rescuesim.InputError, match="--vehicle H14"):
        rescuesim.init(tmp_path, sites=sites, demand=[{"x": 1, "y": 9}], crs="km", vehicle=option)


def test_names_tell_their_network():
    names = {
        "air": ["Air ambulance", "HEMS", "Rettungshubschrauber", "fixed_wing", "Helicóptero"],
        "sea": ["ALB", "ambulance boat", "Fireboat", "rescue vessels"],
        "road": ["HEMS car", "Ambulances", "motorbike"],
        None: ["AIRPORT", "repair", "Air unit", "MEDIC"],
    }
    assert {key: [n for n in own if named_network(n) == key] for key, own in names.items()} == names
