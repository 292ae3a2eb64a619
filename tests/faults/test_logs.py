"""Logs that were once misread, each with its right value and siblings of the same kind.

The expected values are those with which each log was made.
"""

import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rescuesim
from rescuesim.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
STAGES = ["received", "dispatched", "en_route", "on_scene", "available"]


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Goes into a copy of a case, and returns its log."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "logs" / name, tmp_path / name))
        if Path("log.csv").exists():
            return pd.read_csv("log.csv", dtype=str, keep_default_na=False)

    return enter


class Fit:
    """A calibration, with the keys of the scenario that it wrote."""

    def __init__(self, log="log.csv", **options):
        if isinstance(log, pd.DataFrame):
            log.to_csv("changed.csv", index=False)
            log = "changed.csv"
        options = {"sites": "sites.csv", "fit_days": "all", "replications": 2} | options
        self.result = rescuesim.calibrate(log, workers=1, **options)
        self.summary = self.result.summary
        self.keys = tomllib.loads(self.result.documents["scenario.toml"])
        self.classes = self.keys["incidents"]
        self.rates = {name: float(own["rate"].split()[0]) for name, own in self.classes.items()}
        self.plan = self.result.tables["plan"].set_index("site")["count"].to_dict()

    def speed(self, vehicle="ambulance"):
        return float(self.keys["vehicles"][vehicle]["speed"].split()[0])

    def share(self, start, end, name="call"):
        by_hour = self.classes[name].get("by_hour", [1] * 24)
        return sum(by_hour[start:end]) / sum(by_hour)

    def warned(self, *words):
        return [text for text in self.summary["warnings"] if all(w in text for w in words)]


def stamped(log):
    """A log whose stages are whole time stamps."""
    times = {s: pd.to_datetime(log["date"] + " " + log[s]) for s in STAGES if s in log}
    late = {s: t + pd.to_timedelta((t < times["received"]) * 1, "D") for s, t in times.items()}
    return log.assign(**late).drop(columns="date")


def command(capsys, *words):
    """The exit code, and the options in the hints."""
    with pytest.raises(SystemExit) as stop:
        main([*words])
    lines = capsys.readouterr().err.splitlines()
    hints = [line.partition("here, that is ")[2] for line in lines]
    return stop.value.code, shlex.split(" ".join(hints))


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log,
        lambda log: log.set_axis(["Tag", "Uhrzeit", "lat", "lon"], axis=1).iloc[:, ::-1],
        lambda log: log.set_axis(["Received date", "Received time", "lat", "lon"], axis=1),
        lambda log: log.assign(Time=log["Time"].str.replace(":", "").str.lstrip("0")),
        lambda log: log.assign(Time="1899-12-30 " + log["Time"]),
        lambda log: log.assign(HourOfCall=log["Time"].str[:2]).drop(columns="Time"),
        lambda log: log.assign(**{"Incident date": log["Incident date"] + " 00:00:00"}),
    ],
)
def test_a_date_is_read_with_the_time_beside_it(case, change):
    fit = Fit(change(case("date-beside-time")))
    assert fit.rates == {"call": 10}
    assert fit.share(8, 20) > 0.85


def test_each_stage_may_have_a_date_and_a_time(case):
    log = stamped(case("half-the-log-unused"))
    for stage in STAGES:
        times = log.pop(stage)
        log[f"{stage} date"], log[f"{stage} time"] = times.dt.date, times.dt.time
    fit = Fit(log)
    assert (fit.rates["call"], fit.speed()) == pytest.approx((6, 50), 0.05)


@pytest.mark.parametrize("filler", ["", " 00:00", " 12:00:00"])
def test_dates_alone_give_no_pattern_by_hour(case, filler):
    log = case("dates-without-times")
    fit = Fit(log.assign(Date=log["Date"] + filler))
    assert fit.rates == {"call": 10}
    assert "by_hour" not in fit.classes["call"]
    assert any("no times of day" in text for text in fit.keys["assumptions"])


def test_calls_with_only_a_date_may_share_an_address(case):
    assert Fit(case("dates-without-times").assign(lat=46.5, lon=3.1)).rates == {"call": 10}


def test_the_timed_part_of_a_log_gives_the_hours(case):
    log = case("date-beside-time")
    received = log["Incident date"] + (" " + log["Time"]).where(log.index > 100, "")
    fit = Fit(log[["lat", "lon"]].assign(received=received))
    assert fit.rates == {"call": 10}
    assert fit.share(8, 20) > 0.85


@pytest.mark.parametrize("fault", [{}, {"lat": "0", "lon": "0"}, {"received": "unknown"}])
def test_a_faulty_row_counts_in_its_own_class(case, fault):
    log = case("faulty-field-thins-class")
    log.loc[log["lat"] == "", list(fault)] = list(fault.values())
    assert Fit(log).rates == pytest.approx({"urgent": 4, "routine": 16})


def test_a_faulty_row_counts_in_its_own_hour(case):
    case("faulty-field-thins-class")
    assert Fit("night.csv").share(2, 4) == pytest.approx(2 / 24, abs=0.01)


@pytest.mark.parametrize("stage", ["received", "on_scene"])
def test_an_unreadable_time_leaves_the_call_in_its_hour(case, stage):
    log = case("units-renamed")
    log.loc[log["received"] < "06", stage] = "?"
    fit = Fit(log)
    assert fit.rates == {"call": 10}
    assert fit.share(0, 6) == pytest.approx(0.25, abs=0.04)


def test_days_without_positions_are_still_days(case):
    log = case("faulty-field-thins-class")
    log.loc[log["received"].between("2024-03-10", "2024-03-20"), "lat"] = ""
    fit = Fit(log)
    assert (sum(fit.rates.values()), fit.summary["log"]["missing_days"]) == (20, 0)


def test_the_scenario_rests_on_all_days_though_some_test_it(case):
    case("half-the-log-unused")
    fit = Fit(fit_days="odd")
    assert fit.rates == {"call": 6}
    assert fit.summary["held_back"]


@pytest.mark.parametrize("blank", [None, "", "NULL"])
def test_rows_with_one_time_and_place_are_one_call(case, blank):
    log = case("row-per-unit")
    fit = Fit(log if blank is None else log.assign(call=blank))
    assert fit.rates == {"call": 10}
    assert fit.warned("140 rows", "log.columns.call")


def test_the_units_of_a_call_may_each_have_their_own_time(case):
    log = case("row-per-unit")
    log = pd.concat([log, log.assign(unit="C" + log["unit"])])
    assert Fit(log.assign(received=log["dispatched"])).rates == {"call": 10}


@pytest.mark.parametrize("ids", [None, "0", "240304000000"])
def test_an_id_does_not_join_rows_that_are_far_apart(case, ids):
    log = case("spreadsheet-ids")
    fit = Fit(log if ids is None else log.assign(call=ids))
    assert fit.rates == {"call": 3}
    assert fit.warned("share call ids")


def test_stand_downs_are_short_jobs_outside_the_response_times(case):
    log = case("stand-downs-vanish")
    fit = Fit()
    assert fit.rates == {"call": 10}
    assert fit.classes["call"]["stand_down"] == {"on_the_way": 0.3}
    assert fit.speed() == pytest.approx(50, 0.1)
    # Where nothing was found after a long search, the vehicle is kept for as long.
    log = stamped(log.assign(on_scene=log["on_scene"].mask(absent := log["on_scene"] == "")))
    log.loc[absent, "available"] = log["dispatched"] + pd.Timedelta(minutes=40)
    reached = (log["on_scene"] - log["dispatched"]).mean() / pd.Timedelta(minutes=1)
    fit = Fit(log)
    assert fit.rates == {"call": 7, "stood_down": 3}
    stay = fit.summary["classes"]["stood_down"]["mean_on_scene_min"]
    assert stay == pytest.approx(40 - reached, abs=1)


def test_a_unit_stood_down_beside_one_that_arrived_is_no_call(case):
    log = case("half-the-log-unused")
    assert Fit(pd.concat([log, log.assign(unit="B", on_scene="")])).rates == {"call": 6}


def test_ordinary_headers_of_times_are_read(case):
    case("time-columns-ignored")
    fit = Fit()
    own, turnout = fit.summary["classes"]["call"], fit.keys["vehicles"]["ambulance"]["turnout"]
    turnout = np.mean([float(value.split()[0]) for value in turnout["values"]])
    times = own["mean_dispatch_delay_min"], turnout, own["mean_on_scene_min"]
    assert times == pytest.approx((1, 5, 60), 0.05)


def test_unread_times_are_named_with_the_option_that_reads_them(case):
    names = {"Tasked": "Beeper", "Launch time": "Skids up", "Finished": "Fertig"}
    log = case("time-columns-ignored").rename(columns=names)
    texts = Fit(log).warned("holds times")
    options = [shlex.split(text.split("--read ")[1].split(", or")[0])[0] for text in texts]
    stages = ["dispatched=Beeper", "en_route=Skids up", "available=Fertig"]
    assert options == [f"log.columns.{stage}" for stage in stages]
    fit = Fit(log, read=options)
    assert fit.summary["classes"]["call"]["mean_on_scene_min"] == pytest.approx(60, 0.05)
    assert not fit.warned("holds times")


def test_times_in_two_zones_are_refused_until_both_are_known(case):
    log = stamped(case("half-the-log-unused"))[:150]  # before the clocks change
    log["received_utc"] = log.pop("received") - pd.Timedelta(hours=1)
    with pytest.raises(rescuesim.InputError, match="timezone"):
        Fit(log)
    own = Fit(log, read="log.timezone=Europe/Paris").summary["classes"]["call"]
    assert own["mean_dispatch_delay_min"] == pytest.approx(1, 0.1)


@pytest.mark.parametrize(
    ("header", "start", "seconds"),
    [("attendance_s", "dispatched", 1), ("Response time (min)", "received", 60)],
)
def test_a_time_to_arrival_serves_as_the_arrival(case, header, start, seconds):
    log = stamped(case("half-the-log-unused"))
    log[header] = (log.pop("on_scene") - log[start]).dt.total_seconds() / seconds
    assert Fit(log).speed() == pytest.approx(50, 0.05)


def test_a_call_with_only_a_date_takes_its_hour_from_its_dispatch(case):
    log = case("half-the-log-unused")
    fit = Fit(log.assign(received=log["received"].mask(log.index < 50, "00:00")))
    assert fit.summary["classes"]["call"]["mean_dispatch_delay_min"] == pytest.approx(1, 0.1)
    assert fit.warned("50 rows give the call only a date")


def test_init_takes_its_rate_neither_from_a_mistyped_year_nor_from_births(case):
    log = case("dates-without-times")
    log.loc[100, "Date"] = "2014-03-14"
    log.insert(0, "DOB", "1950-01-" + (log.index % 20 + 10).astype(str))
    path = rescuesim.init("first", sites="sites.csv", demand=log)
    rate = rescuesim.load_scenario(path).settings.incidents["call"].rate
    assert 1440 * rate == pytest.approx(10, 0.05)


def test_whole_minutes_give_the_speed_and_a_warning(case):
    case("seconds-cut-off")
    fit = Fit()
    assert fit.speed() == pytest.approx(40, 0.1)
    assert fit.warned("whole minutes", "too coarse")


@pytest.mark.parametrize(("step", "speed"), [("1min", 50), ("5min", 50), ("1h", 45)])
def test_rounded_times_give_the_speed_or_a_placeholder(case, step, speed):
    log = stamped(case("units-renamed"))
    fit = Fit(log.assign(**{stage: log[stage].dt.round(step) for stage in STAGES}))
    assert fit.speed() == pytest.approx(speed, 0.12)
    assert bool(fit.warned("too coarse")) == (step != "1min")
    assert bool(fit.warned("placeholder")) == (step == "1h")


@pytest.mark.parametrize("seconds", [0, 20])
def test_instant_arrivals_count_in_the_rate_but_not_in_the_travel(case, seconds):
    log = stamped(case("zero-minute-responses"))
    log.loc[log["on_scene"] == log["dispatched"], "on_scene"] += pd.Timedelta(seconds=seconds)
    fit = Fit(log)
    assert (fit.rates["call"], fit.speed()) == pytest.approx((10, 50), 0.1)
    # Twenty seconds are enough for the few calls that lie beside a site.
    assert fit.summary["untimed_calls"]["instant_arrival"] in (
        range(120, 127) if seconds else [126]
    )
    assert fit.result.tables["quantiles"]["observed_min"].min() > 1


def test_a_trend_is_named_and_its_recent_level_is_used(case):
    case("trend-averaged")
    fit = Fit()
    assert fit.rates["call"] == pytest.approx(3, 0.03)
    assert fit.warned("trend", "rose")
    assert np.ptp(fit.classes["call"].get("by_month", [1])) < 0.1


def poisson_log(rates, seed=1, **columns):
    """Calls at these mean numbers on each day."""
    rng = np.random.default_rng(seed)
    days = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    times = pd.Timestamp("2021-01-01") + pd.to_timedelta(days + rng.random(len(days)), "D")
    return pd.DataFrame({"received": times.round("s"), "lat": 46.5, "lon": 3.1} | columns)


DAYS = np.arange(3 * 365)
SEASONS = 1 + 0.5 * np.sin(DAYS / 365 * 2 * np.pi)


@pytest.mark.parametrize(
    ("rates", "recent"),
    [
        (16 * SEASONS * np.where(DAYS < 900, 1, 0.5), 8),
        (np.linspace(2, 6, len(DAYS)), 5.33),  # the last year's mean
        (np.repeat([10, 20], 40), 20),
        (5 * SEASONS, None),
        (5 * SEASONS[:365], None),
        (np.random.default_rng(1).gamma(2, 5, 400), None),  # stormy days, without a trend
    ],
)
def test_changes_of_level_are_told_from_seasons_and_chance(case, rates, recent):
    case("trend-averaged")
    fit = Fit(poisson_log(rates))
    assert fit.rates["call"] == pytest.approx(recent or rates.mean(), 0.1)
    assert bool(fit.warned("trend")) == bool(recent)


def test_a_trend_in_one_class_leaves_the_other_alone(case):
    case("trend-averaged")
    rising = poisson_log(np.repeat([1, 3], 365), category="falls")
    fit = Fit(pd.concat([rising, poisson_log(np.full(730, 8), 2, category="other calls")]))
    assert fit.rates == pytest.approx({"falls": 3, "other calls": 8}, 0.1)
    assert list(fit.summary["trends"]) == ["falls"]


def test_one_year_that_ends_far_above_its_start_draws_a_warning(case):
    case("trend-averaged")
    assert Fit(poisson_log(np.linspace(3, 9, 365))).warned("trend")


@pytest.mark.parametrize("file", ["log.csv", "daily.csv"])
def test_units_that_follow_one_another_are_one_vehicle(case, file):
    case("units-renamed")
    assert Fit(file).plan == {"west": 1, "east": 1, "north": 1}


@pytest.mark.parametrize(("hours", "crews"), [(12, 2), (8, 3), (12, 1000), (24, 3)])
def test_ids_by_shift_or_crew_are_one_vehicle(case, hours, crews):
    log = stamped(case("units-renamed"))
    shift = (log["received"] - pd.Timestamp("2024-01-01 07:00")) // pd.Timedelta(hours=hours)
    fit = Fit(log.assign(unit=log["unit"].str[-1] + "-" + (shift % crews).astype(str)))
    assert fit.plan == {"west": 1, "east": 1, "north": 1}
    assert not fit.warned("work shifts")


def test_a_helicopter_flies(case):
    case("helicopter-on-roads")
    fit = Fit()
    assert fit.keys["networks"] == {"air": {"kind": "air"}}
    assert fit.speed("helicopter") == pytest.approx(220, 0.03)
    path = rescuesim.init("first", sites="sites.csv", demand="demand.csv")
    settings = rescuesim.load_scenario(path).settings
    assert settings.medium("helicopter") == "air"
    assert settings.vehicles["helicopter"].speed * 60 > 150


def test_an_aircraft_of_unknown_name_draws_the_option_that_makes_it_one(case):
    log = case("helicopter-on-roads").assign(vehicle_type="H145")
    sites = pd.read_csv("sites.csv").drop(columns="vehicles")
    assert Fit(log, sites=sites).warned("--vehicle h145=air")
    assert Fit(log, sites=sites, vehicle="h145=air").speed("h145") == pytest.approx(220, 0.03)


def test_a_helicopter_flies_beside_a_road_map(case):
    case("helicopter-on-roads")
    fit = Fit(roads=Path(__file__).parent / "logs" / "roads-dead-end" / "roads.geojson")
    assert fit.speed("helicopter") == pytest.approx(220, 0.03)
    assert fit.warned("road map is not used")


def test_the_remedy_for_a_site_off_the_roads_works_as_typed(case, capsys):
    case("roads-dead-end")
    words = ["calibrate", "log.csv", "--sites=sites.csv", "--roads=roads.geojson", "--workers=1"]
    code, hint = command(capsys, *words)
    assert (code, hint) == (2, ["--read", "roads.max_access=20km"])
    assert command(capsys, *words, *hint, "--out=out")[0] == 0
    assert rescuesim.load_scenario("out").settings.networks["road"].max_access == 20


def test_a_table_of_from_and_to_serves_as_the_roads(case):
    case("roads-dead-end")
    Path("edges.csv").write_text("from,to\nwest,east\neast,north\nnorth,west\n")
    with pytest.raises(rescuesim.InputError, match=r"--read roads\.nodes=FILE"):
        Fit(roads="edges.csv")
    keys = ["nodes=sites.csv", "speeds.default=40km/h", "max_access=20km", "directed=false"]
    fit = Fit(roads="edges.csv", read=[f"roads.{key}" for key in keys])
    assert fit.rates == {"call": 6}
    assert fit.keys["networks"]["road"]["speeds"] == {"default": "40km/h"}


@pytest.mark.parametrize(
    ("demand", "option"),
    [
        (None, "demand.columns.weight=Population"),
        ("lat,lon,Call count,Calls\n46.5,3,1,2\n", "demand.columns.weight=Calls"),
        ("lat,lon,date\n46.5,3,01/02/2024\n46.5,3,02/02/2024\n", "demand.date_order=dmy"),
    ],
)
def test_a_hint_names_the_file_and_the_key_of_its_error(case, capsys, demand, option):
    case("weight-hint")
    if demand:
        Path("demand.csv").write_text(demand)
    words = ["init", "first", "--sites=sites.csv", "--demand=demand.csv"]
    assert command(capsys, *words) == (2, ["--read", option])
    assert command(capsys, *words, "--read", option)[0] == 0
