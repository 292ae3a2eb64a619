"""The page of limits states those that the code enforces."""

import re
from pathlib import Path

import pytest

import rescuesim
from optim.siting.classic import capacitated, covering
from rescuesim.studies.stress import cases
from rescuesim.studies.sweep import design
from scenarios import limits
from scenarios.schema import incidents, settings, validation, vehicles
from scenarios.stresses import roads

UNITS = {"": 1, "million": 10**6, "billion": 10**9, "GiB": 2**30}
ENFORCED = {
    "Bytes in": limits.FILE_BYTES,
    "Cells in a table": limits.CELLS,
    "Sites, or hospitals": limits.FACILITIES,
    "Demand points": limits.DEMAND_POINTS,
    "Road nodes": limits.ROAD_NODES,
    "Places ×": limits.TRAVEL_CELLS,
    "Vehicle types": settings.MAX_VEHICLE_TYPES,
    "Vehicles in a plan": vehicles.MAX_VEHICLES,
    "Incident classes": limits.SECTIONS,
    "Casualties": incidents.MAX_CASUALTIES,
    "States that the roads": roads.MOST_LAYERS,
    "A cost": limits.AMOUNT,
    "Any other whole": limits.COUNT,
    "Years, of a trace": validation.MAX_YEARS,
    "Incidents |": validation.MAX_INCIDENTS,
    "Patients and": limits.JOBS,
    "Times off duty": limits.OUTAGES,
    "Truckloads": limits.TRUCKLOADS,
    "Incidents over": limits.RECORDS,
    "Cells of a sweep": design.MOST_CELLS,
    "Rows of a plan": cases.MOST_UNITS,
    "`--workers`": limits.WORKERS,
    "Entries in": covering.MOST_ENTRIES,
    "Pairs of site": capacitated.MOST_PAIRS,
}


def stated(start):
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| {start}")]
    number, unit = re.search(r"([\d,e]+) ?(\w*) \|$", row.replace("10¹⁵", "1e15")).groups()
    return float(number.replace(",", "")) * UNITS[unit]


def test_the_page_gives_the_limits_of_the_code():
    assert {start: stated(start) for start in ENFORCED} == ENFORCED
    assert {value for name, value in vars(limits).items() if name.isupper()} <= {*ENFORCED.values()}


def test_a_fleet_is_counted_over_all_its_types(toy):
    toy.set(vehicles__car=toy.keys["vehicles"]["ambulance"])
    fleet = {"ambulance": 6000, "car": 6000}
    plan = rescuesim.Plan([("A", kind, count) for kind, count in fleet.items()])
    with pytest.raises(rescuesim.InputError, match="12,000 vehicles"):
        rescuesim.simulate(toy.path, plan)
    with pytest.raises(rescuesim.InputError, match="12,000 vehicles"):
        rescuesim.optimize(toy.path, fleet=fleet, evaluations=20, engine="simpy", workers=1)


def test_too_many_pairs_to_lose_are_refused(toy):
    sites = {f"s{n}": (n / 100, 0) for n in range(cases.MOST_UNITS + 1)}
    plan = rescuesim.Plan([(site, "ambulance", 1) for site in sites])
    with pytest.raises(rescuesim.InputError, match=r"2,001 rows .* worst-pair"):
        rescuesim.stress(toy.places("sites", **sites).path, plan)


def test_a_sweeps_searches_have_a_limit(toy):
    with pytest.raises(rescuesim.InputError, match="at most 1,000,000,000"):
        rescuesim.sweep(toy.path, vary={"run.seed": [1]}, optimize=True, evaluations=10**10)


CENTURY = {"duration": "100 y", "workers": 1, "engine": "simpy"}


def test_a_search_whose_report_would_be_too_large_never_begins(toy):
    with pytest.raises(rescuesim.InputError, match="incidents in all plans"):
        rescuesim.optimize(toy.path, fleet=1, replications=100_000, **CENTURY)


@pytest.mark.parametrize(
    ("key", "values", "message"),
    [
        ("run.replications", [2, 100_000], "incidents in all plans"),
        ("incidents.call.support.ambulance", [1, 100], "patients and supporting vehicles"),
        ("vehicles.ambulance.breakdowns.every", ["9 d", "1 min"], "times off duty"),
    ],
)
def test_a_cell_that_is_too_large_stops_a_sweep_before_it_begins(toy, key, values, message):
    toy.set(vehicles__ambulance__breakdowns={"every": "9 d", "duration": "1 min"})
    plan = rescuesim.Plan([("A", "ambulance", 2)])
    with pytest.raises(rescuesim.InputError, match=f"cell 1 .*{message}"):
        rescuesim.sweep(toy.path, plan, vary={key: values}, **CENTURY)
