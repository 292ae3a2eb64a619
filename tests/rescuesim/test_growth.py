"""Demand that grows by zone, keys that move together, and the fleet for each year."""

import pytest

import rescuesim
from rescuesim.studies.sweep import mapped
from rescuesim.studies.sweep.design import make_design
from scenarios import world
from sim.coverage import demand_rows

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.fixture
def towns(toy):
    """The old town has three quarters of the calls. The new one's grow by half each year."""
    toy.places("sites", A=(0, 0), B=(50, 0)).write(
        "plan.csv", "site,vehicle,count\nA,ambulance,1\n"
    )
    toy.places(
        "demand",
        old=(1, 0, {"weight": 3, "growth": "0"}),
        new=(49, 0, {"weight": 1, "growth": "50 %"}),
    )
    return toy.set(plans={"current": "plan.csv"}, incidents__call__rate="4 /d")


def calls_a_day(scenario):
    return list(demand_rows(world.build_world(scenario)).rate * 24 * 60)


def test_each_zone_grows_at_its_own_compound_rate(towns):
    later = towns.load().with_values({"growth.years": 2})
    assert calls_a_day(later) == pytest.approx([3, 2.25])
    assert calls_a_day(later.with_values({"growth.years": 1})) == pytest.approx([3, 1.5])
    assert calls_a_day(later.with_values({"incidents.call.rate": "8 /d"})) == pytest.approx(
        [6, 4.5]
    )
    assert calls_a_day(later.with_values({"growth": None})) == pytest.approx([3, 1])
    assert any("0 % to 50 %" in text for text in later.notes.assumed())


def test_rows_without_a_growth_of_their_own_take_the_yearly_one(towns):
    towns.places("demand", old=(1, 0, {"high": ""}), new=(49, 0, {"high": -0.5}))
    scenario = towns.set(growth={"years": 1, "column": "high", "yearly": "10 %"}).load()
    assert calls_a_day(scenario) == pytest.approx([2.2, 1])
    assert any("taken as 10 % a year" in text for text in scenario.notes.assumed())
    assert calls_a_day(scenario.with_values({"growth.column": None})) == pytest.approx([2.2, 2.2])


@pytest.mark.parametrize(
    ("column", "keys", "said"),
    [
        ({"growth": 2}, {}, 'demand.csv, row 2.*like 0.02 or "2 %"'),
        ({"rise": 0.1}, {"column": "ris"}, "did you mean 'rise'"),
        ({}, {}, "no demand file has the column 'growth'"),
        ({}, {"yearly": 3}, "growth.yearly"),
    ],
)
def test_doubtful_growth_is_refused(toy, column, keys, said):
    toy.places("demand", P=(6, 0, column)).set(growth={"years": 1} | keys)
    with pytest.raises(rescuesim.InputError, match=said):
        toy.load()


def test_keys_that_move_together_count_as_one():
    vary = {"year": "1..3", "side": "a,b", "fleet": [5, 5, 6]}
    design = make_design(vary, None, 1, [["year", "fleet"]])
    cells = {(own["year"], own["fleet"], own["side"]) for own in map(design.values, range(6))}
    assert cells == {(y, f, s) for y, f in ((1, 5), (2, 5), (3, 6)) for s in "ab"}
    assert len(design) == 6
    sampled = make_design(vary, 9, 1, ["year", "fleet"])
    assert {(own["year"], own["fleet"]) for own in map(sampled.values, range(9))} == {
        cell[:2] for cell in cells
    }
    fixed = make_design({"side": "a", "year": "1..3"}, None, 1, True)
    assert [fixed.values(cell) for cell in range(len(fixed))][1:] == [
        {"year": year, "side": "a"} for year in (2, 3)
    ]
    for together, said in ((True, "give each as many"), (["year", "flet"], "mean 'fleet'")):
        with pytest.raises(rescuesim.InputError, match=said):
            make_design(vary, None, 1, together)


def test_a_sweep_over_the_years_is_each_years_simulation_on_one_table(towns, monkeypatch):
    built, build = [], world.travel_table
    monkeypatch.setattr(world, "travel_table", lambda *given: built.append(1) or build(*given))
    vary = {"growth.years": [0, 4], "incidents.call.on_scene": ["10 min", "20 min"]}
    result = rescuesim.sweep(towns.path, vary=vary, together=True, workers=1)
    assert len(built) == 1
    last = result.tables["sweep"].iloc[-1]
    alone = rescuesim.simulate(towns.load().with_values({key: own[1] for key, own in vary.items()}))
    assert last["on_time"] == alone.summary["plans"]["current"]["on_time"]["mean"]
    assert last["incidents.call.on_scene (min)"] == 20
    zones = result.tables["sweep_zones"].query("cell == 1")
    assert list(zones["calls_a_day"]) == pytest.approx([3, 1.5**4])
    assert list(zones["on_time"]) == pytest.approx(list(alone.tables["zones"]["on_time"]), abs=1e-6)
    assert not result.summary["unused"]
    page = rescuesim.load_result(result.save(towns.folder / "out")).html()
    assert '"name":"growth.years=4, incidents.call.on_scene=20 min"' in page


def test_a_cell_that_was_saved_without_its_zones_is_run_again_for_the_map(towns, monkeypatch):
    monkeypatch.setattr(mapped, "_FEW_CELLS", 0)
    monkeypatch.setattr(mapped, "MOST_CELLS", 2)
    options = {"workers": 1, "checkpoint": towns.folder / "out"}
    rescuesim.sweep(towns.path, vary={"growth.years": "0..2"}, **options)
    fewer = rescuesim.sweep(towns.path, vary={"growth.years": "0..1"}, **options)
    assert fewer.summary["cells"]["resumed"] == 1
    assert set(fewer.tables["sweep_zones"]["cell"]) == {0, 1}


def test_the_new_town_needs_a_vehicle_once_it_has_grown(towns):
    """At A alone, at most the old town's share is on time: 95 % now, and 63 % in six years."""
    towns.set(vehicles__ambulance__fleet=1, incidents__call__rate="1 /d", run__duration="200 d")
    towns.places(
        "demand", old=(1, 0, {"weight": 19, "growth": 0}), new=(49, 0, {"weight": 1, "growth": 0.5})
    )
    options = {"vary": {"growth.years": [0, 6]}, "optimize": True, "workers": 1}
    result = rescuesim.sweep(towns.path, target="85 %", evaluations=300, **options)
    found = result.tables["sweep"].query("plan == 'optimized'")
    assert list(found["vehicles"]) == [1, 2]
    assert list(found["target"]) == ["met", "met"]
    assert "1 at growth.years=0; 2 at growth.years=6" in result.summary["findings"][0]
    assert "fleet" in result.figures()
    assert not any("do not confirm" in text for text in result.summary["warnings"])
    brief = {"duration": "10 d", "replications": 2}  # 20 calls cannot show 85 %
    doubtful = rescuesim.sweep(towns.path, target="85 %", evaluations=300, **brief, **options)
    assert any("do not confirm" in text for text in doubtful.summary["warnings"])

    towns.set(incidents__call__target="30 s")
    hopeless = rescuesim.sweep(towns.path, target="85 %", evaluations=100, **options)
    assert hopeless.summary["findings"][0].startswith("No fleet was found")
    assert any("only the nearest" in text for text in hopeless.summary["warnings"])


def test_a_searchs_option_needs_a_search(towns):
    with pytest.raises(rescuesim.InputError, match="target is for a search"):
        rescuesim.sweep(towns.path, vary={"growth.years": [0, 1]}, target="90 %")


def test_a_cells_search_may_decide_shifts(towns):
    """Calls come only from 08:00 to 15:00, so one shift of 8 hours is all that it takes."""
    towns.places("demand", old=(1, 0)).set(vehicles__ambulance__fleet=1, run__duration="100 d")
    towns.set(incidents__call__by_hour=[0] * 8 + [1] * 7 + [0] * 9, incidents__call__rate="1 /d")
    search = {"optimize": True, "decide": "shifts", "target": "90 %", "evaluations": 200}
    search["allow_unserved"] = True  # or somebody would keep watch all night
    result = rescuesim.sweep(towns.path, vary={"run.seed": [1]}, workers=1, **search)
    assert list(result.tables["sweep"]["hours_a_day"]) == [24, 8]
    assert result.summary["decided"] == {"0": {"shifts.8h-08": {"start": "08:00", "end": "16:00"}}}
    assert "in vehicle-hours a day: 8" in result.summary["findings"][0]


def test_a_cells_search_may_find_new_sites(towns):
    towns.places("sites", A=(0, 0)).set(vehicles__ambulance__fleet=1, run__duration="40 d")
    search = {"optimize": True, "decide": "new-sites", "evaluations": 150}
    result = rescuesim.sweep(towns.path, vary={"growth.years": [6]}, workers=1, **search)
    [site] = result.summary["new_sites"]["0"]
    assert site["xy"] == pytest.approx([49, 0], abs=10)  # within the target of the new town
    assert result.tables["sweep"]["on_time_change_low"].iloc[1] > 0.3
    assert f"{site['id']} at " in result.html()
    with pytest.raises(rescuesim.InputError, match="no new sites with a stress"):
        rescuesim.sweep(towns.path, vary={"growth.years": [6]}, stress="any", **search)
