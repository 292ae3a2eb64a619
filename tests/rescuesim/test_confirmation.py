"""`optimize` checks its plan on both engines, and says loudly if they differ."""

import pytest

import rescuesim
from reports.sections.answer import answer_of
from rescuesim.studies.optimize.confirmation import confirm
from scenarios.world import build_world
from sim.agents.simulation import Simulation
from sim.agents.vehicle import Vehicle
from sim.model import Model
from sim.replicate import silent

SHORT = {"evaluations": 20, "duration": "10 d", "replications": 2, "workers": 1}
PLAN = rescuesim.Plan([("A", "ambulance", 2)])
pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.fixture
def town(toy):
    toy.write("now.csv", "site,vehicle,count\nA,ambulance,2\n")
    return toy.set(plans__current="now.csv", incidents__call__rate="1 /h")


def slow_turnout(monkeypatch, when):
    """Breaks a rule of the SimPy model: a crew takes a minute longer, if `when` says so."""
    turn_out = Vehicle.turn_out
    monkeypatch.setattr(Vehicle, "turn_out", lambda own, time: turn_out(own, time + when(own)))


def test_engines_that_agree_are_said_to(town):
    result = rescuesim.optimize(town.path, **SHORT)
    check = result.summary["confirmation"]
    assert (check["agrees"], check["replications"]) == (True, 2)
    assert check["incidents"] == result.summary["plans"]["recommended"]["incidents"]
    assert f"agree on each of {check['incidents']} incidents" in repr(result)


def test_a_broken_rule_is_a_loud_warning_that_names_the_first_incident(town, monkeypatch):
    calls = Model(build_world(town.load().with_values({"run.duration": "10 d"}))).draw(7).times
    slow_turnout(monkeypatch, lambda vehicle: vehicle.env.now >= calls[30])
    with pytest.warns(rescuesim.InputWarning, match="DO NOT RELY ON THIS RESULT"):
        result = rescuesim.optimize(town.path, seed=7, **SHORT)
    check = result.summary["confirmation"]
    assert check["agrees"] is False
    assert check["first_difference"].startswith("replication 1, incident 30, at ")
    assert f"minute {calls[30]:.2f}" in check["first_difference"]
    assert check["first_difference"] in answer_of(result.summary).alarms[0]


def test_a_rule_that_is_broken_only_under_stress_is_seen(town, monkeypatch):
    town.places("sites", A=(0, 0), B=(30, 0))
    start = Simulation.__init__

    def blind_to_stress(simulation, model, *rest, **options):
        start(simulation, Model(model.world), *rest, **options)

    monkeypatch.setattr(Simulation, "__init__", blind_to_stress)
    with pytest.warns(rescuesim.InputWarning, match="replication 1 under '"):
        rescuesim.optimize(town.path, stresses="each-site", **SHORT)


@pytest.mark.parametrize(("time_limit", "most"), [(None, 40_000), (1.0, 2_000)])
def test_a_long_replication_is_checked_in_part(town, monkeypatch, time_limit, most):
    """It has half a million calls."""
    town.set(incidents__call__rate="60 /h", run={"duration": "365 d", "warmup": "1 d"})
    played = []
    monkeypatch.setattr(
        "rescuesim.studies.optimize.confirmation.first_difference_on",
        lambda model, *_: played.append(model.jobs),
    )
    check = confirm({"": Model(build_world(town.load()))}, PLAN, time_limit, silent)
    assert 0.8 * most < check["incidents"] <= sum(played) * 1.1
    assert sum(played) <= most


def test_a_check_that_cannot_fit_the_time_limit_is_skipped_and_says_so():
    model = Model(build_world(rescuesim.load_scenario("relief-supply")))
    check = confirm({"": model}, rescuesim.Plan([]), 1e-4, silent)
    assert check["agrees"] is None
    assert "time limit" in check["skipped"]


def test_without_numba_the_model_searches_alone(town, monkeypatch):
    for module in ("question", "confirmation", "search_budget"):
        monkeypatch.setattr(f"rescuesim.studies.optimize.{module}.has_numba", bool)
    monkeypatch.setattr("sim.compiled.engine.play", None)
    result = rescuesim.optimize(town.path, engine="auto", **SHORT)
    assert result.summary["engine"] == "simpy"
    assert "not checked on both engines: the compiled engine needs Numba" in repr(result)
