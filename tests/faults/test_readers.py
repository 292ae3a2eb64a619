"""Inputs that were once misread, each with its right value and a sibling of the same kind."""

import gzip
import json
import lzma
import shutil
import tarfile
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.cli import main
from scenarios.notes import collecting
from scenarios.readers.files import read_table
from scenarios.readers.matrix import read_matrix
from scenarios.schema.base import Source
from scenarios.units import quantity

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Copies a case, goes into the copy, and replaces some of its files."""

    def enter(name, **files):
        (folder,) = Path(__file__).parent.glob(f"*/{name}")
        monkeypatch.chdir(shutil.copytree(folder, tmp_path / name, dirs_exist_ok=True))
        for stem, text in files.items():
            Path(f"{stem}.csv").write_text(text, encoding="utf-8")

    return enter


def replay(values=None, scenario="scenario.toml", trace="trace.csv"):
    loaded = rescuesim.load_scenario(scenario).with_values(values or {})
    return rescuesim.simulate(loaded, trace=trace, workers=1)


def responses(result):
    return pytest.approx(result.tables["incidents"]["response_min"].tolist(), abs=0.01)


def said(result, *words, key="warnings"):
    return any(all(word in text for word in words) for text in result.summary[key])


def rewrite(file, old, new):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(("on_disk", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_either_form_of_an_accent_finds_the_file(case, on_disk, typed):
    case("json-records")
    folder = Path(unicodedata.normalize(on_disk, "año"))
    folder.mkdir()
    for old, new in (("demand", "región"), ("trace", "día"), ("plan", "más")):
        shutil.copy(f"{old}.csv", folder / unicodedata.normalize(on_disk, f"{new}.csv"))
    demand, trace, plan = (
        unicodedata.normalize(typed, f"año/{name}.csv") for name in ("región", "día", "más")
    )
    rewrite("scenario.toml", "demand.csv", demand)
    assert responses(rescuesim.simulate("scenario.toml", plan, trace=trace)) == [5]


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "lines"])
def test_tables_in_json(case, orient):
    case("json-records")
    for name in ("plan", "trace"):
        options = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
        pd.read_csv(f"{name}.csv").to_json(f"{name}.json", **options)
    assert responses(replay({"plans.current": "plan.json"}, trace="trace.json")) == [5]


def test_a_shapefile_deep_in_a_zip_or_in_a_folder(case):
    case("zip-with-folder")
    assert responses(replay()) == [2]
    with zipfile.ZipFile("roads.zip") as old, zipfile.ZipFile("deep.zip", "w") as new:
        Path("folder").mkdir()
        for name in (name for name in old.namelist() if not name.endswith("/")):
            Path("folder", Path(name).name).write_bytes(old.read(name))
            new.writestr(f"../a/b/{Path(name).name}", old.read(name))
            new.writestr(f"__MACOSX/a/b/._{Path(name).name}", b"\0\5\26\7")
    for path in ("deep.zip", "folder"):
        assert responses(replay({"networks.road.map": path})) == [2]


def test_any_file_may_be_packed(tmp_path):
    text = b"id,x\na,1\n"
    (tmp_path / "a.csv").write_bytes(text)
    (tmp_path / "a.xz").write_bytes(lzma.compress(text))
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as tar:
        tar.add(tmp_path / "a.csv", "data/a.csv")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "about")
        archive.writestr("a.csv.gz", gzip.compress(text))
    for name in ("a.xz", "a.tgz", "a.zip"):
        assert read_table(Source(file=name), tmp_path).ids().tolist() == ["a"]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.json", '[{"id": "b"}]')
    with pytest.raises(rescuesim.InputError, match=r"a\.zip: it has the layers a\.csv, b; choose"):
        read_table(Source(file="a.zip"), tmp_path)
    assert read_table(Source(file="a.zip", layer="b"), tmp_path).ids().tolist() == ["b"]


def test_a_shapefile_without_a_code_page(case):
    case("shapefile-no-cpg")
    name, dbf = "Łąka Północ", Path("sites.dbf").read_bytes()
    assert list(replay().summary["site_names"].values()) == [name]

    def names(text, page, **keys):
        Path("sites.dbf").write_bytes(dbf.replace(name.encode(), text.encode(page).ljust(15)))
        return read_table(Source(file="sites.shp", **keys), Path()).text("name").tolist()

    with pytest.raises(rescuesim.InputError, match=r"'Север' in cp1251.*encoding"):
        names("Север", "cp1251")
    assert names("Север", "cp1251", encoding="cp1251") == ["Север"]
    with pytest.warns(rescuesim.InputWarning, match="Windows-1252"):
        assert names("Peñuelas", "cp1252") == ["Peñuelas"]


def test_units_as_people_spell_them(case):
    case("unit-spellings")
    assert responses(replay()) == [7]
    assert responses(replay(scenario="knots.toml")) == [5 / (1.852 * 30) * 60]
    for text in ("60 kmph", "60 kilometres per hour", "1 km/min", "60 Km/Hr.", "1000 m a minute"):
        assert quantity(text, "speed") == pytest.approx(1)
    assert quantity("48 calls per day", "rate") == quantity("2 an hr", "rate")


def test_a_status_in_any_letter_case(case):
    case("status-capital", transfers="id,x,y,status\nU,1,1,CLOSED\nV,2,2,\n")
    assert rescuesim.solve("scenario.toml", model="p-median", p=1).summary["sites"] == ["T"]
    scenario = rescuesim.load_scenario("scenario.toml")
    region = scenario.with_values({"places.transfers": "transfers.csv"}).region
    assert region.transfers.closed.tolist() == [True, False]


def test_impossible_speeds(case):
    case("impossible-speed")
    for name in ("scenario.toml", "metres.toml"):
        assert said(replay(scenario=name), "vehicles.ambulance.speed", "check its unit")
    assert said(replay({"vehicles.ambulance.speed": "1 km/h"}), "vehicles.ambulance.speed: 1 km/h")
    assert not replay({"vehicles.ambulance.speed": "120 km/h"}).summary["warnings"]


def test_places_that_share_a_slip(case):
    case("minus-sign-pair")
    result = rescuesim.check("scenario.toml")
    assert said(result, "sites.csv, row 3", "signs")
    assert said(result, "demand.csv, row 5", "signs")
    for file in ("sites.csv", "demand.csv"):
        rewrite(file, "40.01,75.01", "-40.01,-75.01")
    assert said(rescuesim.check("scenario.toml"), "demand.csv, row 5", "signs")
    for file in ("sites.csv", "demand.csv"):
        rewrite(file, "-40.01", "40.01")
    assert not rescuesim.check("scenario.toml").summary["warnings"]


def test_a_traces_positions_are_checked(case):
    case("minus-sign-trace")
    assert said(replay(), "trace.csv, row 3", "signs")
    swapped = [{"time_min": 0, "lat": 40.0, "lon": -75.0}, {"time_min": 9, "lat": -75, "lon": 40}]
    with pytest.raises(rescuesim.InputError, match=r"trace, row 2.*swapped"):
        replay(trace=swapped)


def test_a_traces_classes_under_another_header(case):
    case("trace-class-column")
    assert set(replay().tables["incidents"]["class"]) == {"urgent"}
    rewrite("trace.csv", "call_class", "priority")
    result = replay()
    assert result.summary["plans"]["current"]["on_time"]["mean"] == 0
    assert said(result, "'priority'", key="assumed")
    rewrite("trace.csv", "urgent", "P1")
    assert said(replay(), "priority", "drawn at random")


@pytest.mark.parametrize("header", ["hospital", "Destination"])
def test_a_traces_hospital_is_followed(case, header):
    case("trace-hospital-column")
    rewrite("trace.csv", "transport,hospital", f"transported,{header}")
    assert responses(replay()) == [5, 50]
    rewrite("trace.csv", "20,A,yes,Far", "20,A,yes,Elsewhere")
    assert said(replay(), "trace.csv, row 3", "'Elsewhere'")


@pytest.mark.parametrize("header", ["scene_time_min", "onscene_duration_min", "On scene (mins)"])
def test_a_traces_times_on_scene(case, header):
    case("trace-scene-column")
    rewrite("trace.csv", "scene_time_min", header)
    assert responses(replay()) == [5, 45, 85, 125]


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        ("on_scene_time", "'on_scene_min'"),
        ("on_scne_hrs", "'on_scene_hrs'"),
        ("stay", "not follow"),
    ],
)
def test_a_traces_unread_column_draws_a_warning(case, header, advice):
    case("trace-scene-column")
    rewrite("trace.csv", "scene_time_min", header)
    assert said(replay(), f"'{header}'", advice)


@pytest.mark.parametrize("stamp", [None, "1735768800", "2025-01-01T23:00+01:00"])
def test_a_trace_in_another_zone_is_put_on_the_runs_clock(case, stamp):
    case("utc-trace", **({"trace": f"time,zone\n{stamp},A\n"} if stamp else {}))
    start = {"run.start": "2025-01-01"} if stamp else {}
    for clock in ({}, {"run.utc_offset": None, "run.timezone": "America/La_Paz"}):
        result = replay(start | clock)
        assert result.tables["incidents"]["time_min"].tolist() == [1080]
        assert responses(result) == [5]


def test_utc_without_a_local_clock_draws_a_warning(case):
    case("utc-trace")
    assert said(replay({"run.utc_offset": None}), "trace.csv", "run.timezone")


def test_weather_in_utc_is_put_on_the_runs_clock(case):
    case("utc-weather")
    assert responses(replay()) == [115]
    rewrite("weather.csv", "Z", "")
    assert responses(replay({"weather.series": {"file": "weather.csv", "timezone": "UTC"}})) == [
        115
    ]


def test_shifts_follow_the_clock_when_it_changes_within_a_trace(case):
    case("daylight-saving-trace")
    assert responses(replay()) == [5, 5]
    autumn = {"time": ["2025-10-25 19:50", "2025-10-27 07:50"], "zone": ["A", "A"]}
    result = replay({"run.start": "2025-10-25", "run.timezone": "Europe/Berlin"}, trace=autumn)
    assert responses(result) == [5, 15]
    assert np.diff(result.tables["incidents"]["time_min"]).tolist() == [37 * 60]


def test_a_run_without_a_start_begins_with_an_earlier_trace(case):
    case("json-records")
    result = replay(trace=[{"time": "2019-05-02 06:00", "zone": "A"}])
    assert result.tables["incidents"]["time_min"].tolist() == [360]
    assert said(result, "2019-05-02", key="assumed")


def test_the_wind_under_another_header(case):
    case("weather-column")
    assert responses(replay()) == [115]
    rewrite("weather.csv", "wind_speed_kn", "Wind speed (kt)")
    assert responses(replay()) == [115]
    rewrite("weather.csv", "Wind speed (kt)", "wind")
    assert said(replay(), "'wind' is not used", "wind_kn")
    rewrite("weather.csv", "wind", "gale")
    assert said(replay(), "weather.csv: it gives no wind", "ambulance")


def test_a_hole_in_the_weather(case):
    case("weather-hole")
    assert said(rescuesim.check("scenario.toml"), "weather.csv", "hole of 480 h", "step is 1 h")
    days = [f"2025-01-{day:02},5" for day in (1, 2, 3, 4, 14, 15)]
    Path("weather.csv").write_text("\n".join(["date,wind_kn", *days]))
    assert said(rescuesim.check("scenario.toml"), "weather.csv, row 5", "hole of 240 h")


@pytest.mark.parametrize("code", ["999.9", "-9999"])
def test_a_code_for_missing_wind(case, code):
    case("weather-missing-code")
    rewrite("weather.csv", "999.9", code)
    result = replay()
    assert responses(result) == [5]
    assert said(result, "weather.csv, row", code)
    rewrite("weather.csv", code, "420")
    with pytest.raises(rescuesim.InputError, match=r"weather\.csv, row.*420"):
        replay()


def test_trips_from_sites_to_demand(case):
    case("matrix-from-to")
    result = rescuesim.solve(matrix="trips.csv", model="p-median", p=1)
    assert (result.summary["sites"], result.summary["objective"]) == (["station-1"], 14)
    assert said(result, "'from' is taken for the sites")
    villages = ["village-a", "village-b", "village-c"]
    for headers in ("destination,origin", "station,to", "from,demand"):
        Path("other.csv").write_text(Path("trips.csv").read_text().replace("from,to", headers))
        source = Source(file="other.csv")
        matrix = read_matrix(source, Path(), sites_in_columns=True, points=villages)
        assert matrix.loc[villages, "station-1"].tolist() == [2, 3, 9]


def test_a_matrix_without_labels(case):
    case("matrix-no-labels")
    result = rescuesim.solve(matrix="times.csv", model="p-median", p=1)
    assert (result.summary["sites"], result.summary["objective"]) == (["1"], 12)
    assert said(result, "times.csv", "no labels")
    square = [[0, 5, 5], [5, 0, 7], [5, 7, 0]]
    for options in ({}, {"fmt": "%d", "delimiter": ","}):
        np.savetxt("times.csv", square, **options)
        assert read_matrix(Source(file="times.csv"), Path()).to_numpy().tolist() == square
    for corner in ("", "id", "0"):
        Path("times.csv").write_text(f"{corner},17,4\n17,0,2\n4,3,0\n")
        assert read_matrix(Source(file="times.csv"), Path()).loc["4", "17"] == 3


def test_a_matrix_that_is_reversed_or_holds_a_code(tmp_path):
    for text, words in (
        ("to\\from,a,b\na,0,2\nb,3,0", "transpose"),
        (",a,b\na,0,9999\nb,3,0", "code"),
    ):
        (tmp_path / "m.csv").write_text(text)
        with pytest.warns(rescuesim.InputWarning, match=words):
            read_matrix(Source(file="m.csv"), tmp_path, unit="min")


def test_warnings_reach_the_result(case, capsys):
    case("warnings-not-kept")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["simulate", "scenario.toml", "--duration", "2 d", "--workers", "1", "--out", "out"])
    summary = json.loads(Path("out/summary.json").read_text("utf-8"))
    (warning,) = (text for text in summary["warnings"] if "demand.csv, row 4" in text)
    assert warning in capsys.readouterr().err
    assert warning in Path("out/report.html").read_text("utf-8")
    assert summary["plans"]["current"]["on_time"]["mean"] < 0.7  # the village has half the calls
    rewrite("demand.csv", "Sum,40,10", "Total,,")
    earlier = rescuesim.load_scenario("scenario.toml").with_values({"run.seed": 2})
    result = rescuesim.solve(earlier, model="p-median", p=1)
    assert said(result, "demand.csv, row 4", "left out")
    assert result.summary["unused"] == ["demand.csv, row 4: totals"]


def test_files_in_options_take_reading_keys(case, capsys):
    case("json-records", mine="Post;Art;Zahl\nS;ambulance;1\n", calls="Zeit,zone\n02/01/2025,A\n")
    command = ["simulate", "scenario.toml", "--plan", "mine.csv", "--trace", "calls.csv"]
    with pytest.raises(SystemExit, match=r"^2$"):
        main([*command, "--read", "trace.columns.time=Zeit"])
    assert "--read trace.KEY=VALUE" in capsys.readouterr().err
    keys = ["trace.columns.time=Zeit", "trace.date_order=dmy", "plan.columns.site=Post"]
    keys += ["plan.columns.vehicle=Art", "plan.columns.count=Zahl"]
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command, "--out", "out", *(f"--read={key}" for key in keys)])
    in_python = rescuesim.simulate("scenario.toml", plan="mine.csv", trace="calls.csv", read=keys)
    for result in (rescuesim.load_result("out"), in_python):
        assert result.tables["incidents"][["time_min", "response_min"]].values.tolist() == [
            [1440, 5]
        ]


def test_units_in_cells_must_be_the_headers(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_table(Source(file="a.csv"), tmp_path)

    table = read("cost,on_scene_min\n$1500.5,12 mins\n7,3min\n")
    assert table.numbers("cost").tolist() == [1500.5, 7]
    assert table.quantities("on_scene", "time").tolist() == [12, 3]
    table = read("cost,on_scene_min\n$1,2 h\n€7,3 ms\n")
    for column in ("cost", "on_scene_min"):
        with pytest.raises(rescuesim.InputError, match=r"(?s)row 2.*row 3"):
            table.numbers(column)


def test_remarks_beside_a_matrix_and_a_sheet_of_notes(tmp_path):
    times = pd.DataFrame({"S2": [2, 4], "S1": [1, 3], "point": ["A", "B"], "Remark": ["ok", ""]})
    with pd.ExcelWriter(tmp_path / "m.xlsx") as book:
        pd.DataFrame({"About": ["Measured in May"]}).to_excel(book, sheet_name="Notes", index=False)
        times.to_excel(book, sheet_name="Times", index=False)
    with collecting() as notes:
        matrix = read_matrix(Source(file="m.xlsx"), tmp_path)
    assert matrix.to_dict() == {"S2": {"A": 2, "B": 4}, "S1": {"A": 1, "B": 3}}
    assert all(word in " ".join(notes.unused()) for word in ("'Notes'", "'Remark'"))
