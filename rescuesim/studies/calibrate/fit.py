"""Fits every part of a scenario to some of a log's days."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from rescuesim.studies.calibrate import demand, rates
from rescuesim.studies.calibrate.classes import Classes, name_classes
from rescuesim.studies.calibrate.curve import travel_bins
from rescuesim.studies.calibrate.fitted import Fitted, FittedVehicle
from rescuesim.studies.calibrate.log import (
    OFF_NETWORK,
    OUTSIDE,
    CallLog,
    calls_of,
    find_instant_arrivals,
)
from rescuesim.studies.calibrate.operations import fit_operations
from rescuesim.studies.calibrate.origins import Replays
from rescuesim.studies.calibrate.postings import Postings
from rescuesim.studies.calibrate.stand_downs import kept_long
from rescuesim.studies.calibrate.travel import FEWEST_TRIPS, Fleet
from rescuesim.studies.calibrate.tuning import Tuning
from rescuesim.studies.calibrate.units import had_time_to_return
from scenarios.drafts.region import RegionFiles
from scenarios.errors import InputError, warn
from scenarios.feasibility import check_plan
from scenarios.frame import Frame
from scenarios.notes import collecting, listing
from scenarios.plan import Plan
from scenarios.readers.dates import EPOCH
from scenarios.readers.shapes import read_shapes
from scenarios.units import DAY
from scenarios.world import World, build_world

FEWEST_CALLS = 50
_REACH = {"road": 100.0, "sea": 400.0, "air": 400.0}  # km from the nearest site


@dataclass(frozen=True)
class Choices:
    """What the log cannot say."""

    vehicle: str  # the commonest type
    target: str
    fit_days: demand.FitDays
    seed: int
    plan: Plan | None
    trial: bool = False  # a fit that is to be tested on the log's own days keeps its mean rates


class Calibration:
    """The steps of one fit. `scratch` is a folder for the tables that its scenario names."""

    def __init__(self, log: CallLog, files: RegionFiles, choices: Choices, scratch: Path) -> None:
        self.log, self.files, self.choices, self.scratch = log, files, choices, scratch
        self.tables: dict[str, pd.DataFrame] = {}
        xy = self._locate()
        dated = log.rows[log.counted].dropna(subset="clock")
        clock, timed = dated["clock"].to_numpy(), dated["timed"].to_numpy(dtype=bool)
        self.period = demand.log_period(clock, timed, choices.fit_days)
        start = EPOCH + timedelta(days=int(self.period.hours[0]) // 24)
        vehicles = {name: FittedVehicle.assumed(files, name) for name in files.types}
        self.fitted = Fitted(files, Path(log.table.file).stem, vehicles, start)
        self.world, self.fleets = self._join(xy)
        calls = self._calls()
        self.postings = self._place_units()
        self.homes = pd.concat([own.homes for own in self.fleets.values()]).groupby(level=0).first()
        self._fit_travel(calls[calls["fitted"]])
        self.operations = fit_operations(log, calls, self.period, self.postings)
        self.plan, self.groups = self.operations.plan, self.operations.groups
        calls["vehicle"] = self.operations.lead
        self.counted = self._counted(calls)
        self.calls = calls.assign(**self.counted.loc[calls.index, ["class", "label"]])
        self.own = self.calls[self.calls["fitted"]]
        self.unlisted = len(self.counted) - len(self.calls)
        self.unmeasured = set(self.counted.query("stood_down and fitted")["class"])
        self._fit_classes()
        self.local_effects = pd.Series(dtype=float)
        self._match_travel()
        self._set_rates(recent=not choices.trial)
        self._note_doubts()
        self.world = self._final_world()
        check_plan(self.world, self.plan, "current")

    def account(self) -> dict[str, Any]:
        """The vehicle types, factors, dispatch and trends, and the calls that are not timed."""
        vehicles = {
            name: {"network": own.network, "fleet": own.fleet}
            | own.travel_keys(own.curve)
            | self.postings.account(name)
            for name, own in self.fitted.vehicles.items()
        }
        untimed = {
            "stood_down": self.counted["stood_down"] | self.counted["called_off"],
            "instant_arrival": self.calls["instant"],
        }
        untimed["no_time_of_day"] = ~self.counted["timed"] & self.counted["clock"].notna()
        return {
            "vehicles": vehicles,
            "factors": self.fitted.factor_ranges(),
            "dispatch": {
                "estimate_error_min": self.fitted.estimate_error,
                "unavailable": self.fitted.main.unavailable,
            },
            "trends": rates.trends(self.levels),
            "untimed_calls": {why: int(calls.sum()) for why, calls in untimed.items()},
        }

    def _locate(self) -> np.ndarray:
        """The rows' positions in a plane around the sites."""
        log, sites = self.log, read_shapes(self.files.sites, self.files.crs)
        assert sites is not None
        self.frame, xy = Frame.around(self.files.crs, [sites]), np.zeros((len(log.rows), 2))
        usable = replace(log.shapes, geometry=log.shapes.geometry[log.usable])
        xy[log.usable], site_xy = (
            shapely.get_coordinates(shapely.centroid(self.frame.project(s)))
            for s in (usable, sites)
        )
        km = KDTree(site_xy).query(xy)[0]
        far = log.usable & (km > log.rows["vehicle"].map(self.files.types).map(_REACH))
        log.rows.loc[far, "detail"] = "are its coordinates swapped, or in another crs?"
        log.leave_out(far, OUTSIDE)
        find_instant_arrivals(log, km)
        if (share := np.mean(km[log.usable] < 0.01)) > 0.1 and share < 0.9:
            warn(
                f"{log.table.file}: {100 * share:.0f} % of its rows lie right at a site; if that "
                "stands for an unknown address, empty their positions"
            )
        return xy

    def _join(self, xy: np.ndarray) -> tuple[World, dict[str, Fleet]]:
        """Put the rows in cells, and find each type's cost from each site to each cell."""
        log, fitted = self.log, self.fitted
        cell, self.centres, self.cell_km = demand.grid_cells(xy[log.usable])
        log.rows["cell"] = 0
        log.rows.loc[log.usable, "cell"] = cell
        trial = {"rate": ("1 /d", ""), "target": (self.choices.target, "")}
        fitted.classes = {name: trial | {"vehicles": ([name], "")} for name in fitted.vehicles}
        fitted.own_maps = False
        first = Plan([(self.files.site_ids[0], self.choices.vehicle, 1)])
        self._write_tables(log.rows[log.usable], {}, first)
        world, fleets = self._draft(), {}
        for name, keys in fitted.vehicles.items():
            costs = world.costs(keys.network, world.places.sites, world.points(name))
            costs[world.room[name] == 0] = np.inf
            lost = np.isinf(costs.min(axis=0))[log.rows["cell"]]
            log.leave_out(lost & (log.rows["vehicle"] == name), OFF_NETWORK)
            fleets[name] = Fleet(name, keys, costs, world.room[name])
        return world, fleets

    def _draft(self) -> World:
        """The world as fitted so far. What it lacks is not noted, since that is still to come."""
        with collecting(pass_on=False):
            return build_world(self.fitted.document(None, self.scratch).scenario())

    def _redraft(self) -> World:
        self._write_tables(self.own, self.class_groups, self.plan)
        return self._draft()

    def _final_world(self) -> World:
        """What is assumed or not used is noted of the user's sites, and not of their copy."""
        plain = replace(self.fitted, turnout_factors=None)
        world = build_world(plain.document(None, self.scratch).scenario())
        return world if self.fitted.turnout_factors is None else self._draft()

    def _write_tables(self, calls: pd.DataFrame, groups: dict[str, str], plan: Plan) -> None:
        # Every cell stays, with or without weight, so that the travel table is built only once.
        lon, lat = self.frame.lonlat(self.centres).round(6).T
        x, y = (self.centres * (1000 if self.files.crs == "m" else 1)).round(3).T
        where = {"lat": lat, "lon": lon} if self.frame.plane else {"x": x, "y": y}
        weights = demand.class_weights(calls, len(x), groups)
        if self.fitted.local_speed is not None:
            weights["speed_factor"] = self.fitted.local_speed
        self.tables["demand"] = pd.DataFrame({"id": np.arange(1, len(x) + 1)} | where | weights)
        self.tables["plan"] = plan.to_frame()
        for name in ("demand", "plan"):
            self.tables[name].to_csv(self.scratch / f"{name}.csv", index=False)

    def _calls(self) -> pd.DataFrame:
        """The usable calls. Those with only a date are spread over its hours."""
        log = self.log
        log.rows["named_site"] = self._named_sites(log.rows["site"])
        rested = had_time_to_return(
            log.rows[log.counted & self.period.is_fitted(log.rows["clock"])]
        )
        log.rows["rested"] = rested.reindex(log.rows.index, fill_value=True)
        calls = calls_of(log)
        spread = calls["clock"] // DAY * DAY + np.random.default_rng(0).uniform(0, DAY, len(calls))
        calls["clock"] = calls["clock"].where(calls["timed"], spread)
        calls["fitted"] = self.period.is_fitted(calls["clock"])
        if (count := calls["fitted"].sum()) < FEWEST_CALLS:
            raise InputError(
                f"{log.table.file}: only {count} usable calls fall on the days to fit, and "
                f"{FEWEST_CALLS} are needed; give a longer log"
                + ", or fit all its days"
                * (self.choices.fit_days != "all")
            )
        return calls

    def _counted(self, calls: pd.DataFrame) -> pd.DataFrame:
        """Every call that counts in the rates, with its class. `label` is that without its type.

        Of the calls that no unit reached, those that were `called_off` stay in their class. The
        others, which kept a unit for long, are `stood_down` and make a class of their own.
        """
        rows = self.log.rows[self.log.counted].sort_values("clock", kind="stable")
        lost = rows[~rows["call"].isin(calls.index)].drop_duplicates("call").set_index("call")
        lost = lost.assign(fitted=self.period.is_fitted(lost["clock"]) | lost["clock"].isna())
        columns = ["clock", "timed", "class", "vehicle", "stood_down", "fitted"]
        counted = pd.concat([calls[columns], lost[columns]])
        is_long = kept_long(calls, self.fleets).reindex(counted.index, fill_value=False)
        counted = counted.assign(called_off=counted["stood_down"] & ~is_long, stood_down=is_long)
        names = name_classes(counted, self.groups)
        group = counted["vehicle"].map(self.groups)
        labels = [name.removesuffix(f"_{own}") for name, own in zip(names, group, strict=True)]
        return counted.assign(**{"class": names}, label=labels, group=group)

    def _named_sites(self, labels: pd.Series) -> pd.Series:
        """The position of the site that each label names by id or name, or NaN."""
        sites = self.world.scenario.region.sites
        room = np.sum([own.room for own in self.fleets.values()], axis=0)
        known = {n.casefold(): i for own in (sites.names, sites.ids) for i, n in enumerate(own)}
        return labels.str.casefold().map({n: i for n, i in known.items() if room[i]})

    def _place_units(self) -> Postings:
        log, sites = self.log, self.world.scenario.region.sites
        rows = log.rows[log.usable & self.period.is_fitted(log.rows["clock"])]
        for name, own in self.fleets.items():
            own.find_homes(rows[rows["vehicle"] == name])
        return Postings(self.fleets, rows, sites, self.fitted, self.choices.plan, log.table.file)

    def _fit_travel(self, calls: pd.DataFrame) -> None:
        log, fitted = self.log, self.fitted
        rows = log.rows[log.usable & ~log.rows["instant"] & log.rows["call"].isin(calls.index)]
        firsts = rows.sort_values("on_scene", kind="stable").drop_duplicates(["call", "vehicle"])
        if not log.has("dispatched"):
            firsts = firsts.assign(dispatched=firsts["received"])
        for name, own in self.fleets.items():
            trips = calls if len(self.fleets) == 1 else firsts[firsts["vehicle"] == name]
            own.fit_travel(trips, log.step, log.table.file)
        if unfitted := [name for name, own in self.fleets.items() if own.trips is None]:
            whose = f" of {listing(unfitted)}" * (len(self.fleets) > 1)
            why = "too few arrivals that can be timed" if log.has("on_scene") else "no arrivals"
            fitted.assume(f"The speed and the turnout{whose} are placeholders: the log has {why}.")

    def _fit_classes(self) -> None:
        fitted, counted = self.fitted, self.counted[self.counted["fitted"]]
        classes = Classes(self.log, fitted, self.fleets, self.operations, self.own)
        self.levels = rates.class_rates(self.counted, self.period)
        priorities = classes.by_urgency(counted)
        usual = counted.groupby("class")["group"].agg(lambda own: own.mode()[0])
        self.class_groups = {name: str(usual[name]) for name in priorities}
        fitted.classes, fitted.own_maps = {}, len(priorities) > 1
        is_ranked = len(set(priorities.values())) > 1
        for name, priority in priorities.items():
            keys = {"rate": ("", ""), "target": (self.choices.target, "assumed")}
            own = classes.service(name, self.class_groups[name], counted[counted["class"] == name])
            fitted.classes[name] = keys | own
            if is_ranked:
                fitted.classes[name]["priority"] = (priority, "assumed: 1 is served first")
        fitted.assume(f"The target is {self.choices.target} for every class.")
        if is_ranked:
            order = "how soon they were reached" if self.log.has("on_scene") else "name"
            fitted.assume(f"The classes take priority in order of {order}.")
        self._set_rates(recent=False)
        self._write_tables(self.own, self.class_groups, self.plan)

    def _set_rates(self, recent: bool) -> None:
        days = self.period.fitted.sum() / 24
        calls = self.counted["class"][self.counted["fitted"]].value_counts()
        self.rates: dict[str, tuple[float, dict[str, np.ndarray]]] = {}
        for name, own in self.levels.items():
            self.fitted.classes[name] |= rates.rate_keys(own, int(calls[name]), days, recent)
            self.rates[name] = own.mean * (own.recent if recent else 1), own.patterns
        total = sum(rate for rate, _ in self.rates.values())
        seasonal = any("by_month" in patterns for _, patterns in self.rates.values())
        self.fitted.days = 365 if seasonal else min(max(7 * math.ceil(1000 / total), 28), 364)

    def _match_travel(self) -> None:
        """Adjust the curves, and fit their factors and the dispatch, by replaying the calls."""
        timed = {name: own for name, own in self.fleets.items() if own.trips is not None}
        if not timed:
            return
        world, calls = self._draft(), self.own
        check_plan(world, self.plan, "current")
        calls = calls.assign(
            minutes=(calls["on_scene"] - calls["first_dispatch"]).mask(
                calls["class"].isin(self.unmeasured)
            ),
            station=calls["named_site"].fillna(calls["unit"].map(self.homes)),
        )
        groups = [group for group in self.groups.unique() if self._is_adjustable(group, calls)]
        unlisted = int(self.counted["fitted"].sum()) - len(calls)
        replays = Replays(world, self.plan, calls, unlisted, self.choices.seed)
        before = {name: self._usual_minutes(name) for name in groups}
        tuning = Tuning(
            self.fitted, self.fleets, self.groups, groups, calls, replays, self._redraft
        )
        self.local_effects = tuning.run(self.log.step)
        self._write_tables(self.own, self.class_groups, self.plan)
        for name, minutes in before.items():
            self._doubt_adjustment(name, minutes, self._usual_minutes(name))
        tables = [
            travel_bins(own.trips, own.keys.curve).assign(vehicle=name, cost_unit=own.keys.unit)
            for name, own in timed.items()
            if own.trips is not None
        ]
        self.tables["travel"] = pd.concat(tables, ignore_index=True)

    def _is_adjustable(self, group: str, calls: pd.DataFrame) -> bool:
        """Whether a group's response times show its own speed, and not others' or a rounding."""
        own = [fleet for name, fleet in self.fleets.items() if self.groups[name] == group]
        timed = calls["minutes"][calls["vehicle"].map(self.groups) == group].count()
        if self.fleets[group].trips is None or any(fleet.coarse for fleet in own):
            return False
        return timed >= FEWEST_TRIPS and self._share_with_others(group) <= 0.25

    def _usual_minutes(self, name: str) -> np.ndarray:
        """The times by a type's curve of a short, the median and a long logged trip."""
        own = self.fleets[name]
        assert own.trips is not None
        cost = own.trips["cost"].replace(np.inf, np.nan).quantile([0.1, 0.5, 0.9])
        return own.keys.curve.minutes(cost.to_numpy())

    def _doubt_adjustment(self, name: str, before: np.ndarray, after: np.ndarray) -> None:
        """With too few vehicles they come from afar, which a quicker or flatter curve hides."""
        trips = "trips" + f" of {name}" * (len(self.fleets) > 1)
        if not 0.75 < (stretch := after[1] / before[1]) < 1.33:
            warn(
                f"{trips} had to take {stretch:.2f} times as long as the log's own to give its "
                "response times, so the plan may not be the real one; give today's plan"
            )
        elif np.ptp(after) < 0.5 * np.ptp(before):
            warn(
                f"long {trips} had to take only {np.ptp(after):.1f} min more than short ones, "
                f"against {np.ptp(before):.1f} in the log, to give its response times, so the plan "
                "probably has too few vehicles; give today's plan"
            )

    def _share_with_others(self, group: str) -> float:
        """The share of a group's calls to which a type of another group came too."""
        rows = self.log.rows[self.log.usable & self.log.rows["call"].isin(self.own.index)]
        is_own = rows["vehicle"].map(self.groups) == group
        return float(rows["call"][is_own].isin(rows["call"][~is_own]).mean())

    def _doubt_stations(self) -> None:
        """A few rows may well come from a neighbouring service's stations."""
        rows = self.log.rows[self.log.usable]
        strange = rows["site"][(rows["site"] != "") & rows["named_site"].isna()].value_counts()
        if strange.sum() > 0.02 * len(rows):
            names = ", ".join(f"'{name}'" for name in strange.index[:5])
            warn(
                f"{self.log.table.file}: {strange.sum():,} of its rows name a station that is not "
                f"among the sites, such as {names}; add any that is missing, or spell it as the "
                "site's id or name"
            )

    def _note_doubts(self) -> None:
        file, untimed = self.log.table.file, self.account()["untimed_calls"]
        self._doubt_stations()
        for text in rates.trend_warnings(self.levels, self.counted["clock"], self.period):
            warn(f"{file}: {text}")
        if count := untimed["instant_arrival"]:
            warn(
                f"{file}: in {count:,} calls the first unit arrives within seconds of being sent "
                "or setting off; they count in the rates, but not in the travel or its test"
            )
        if (count := untimed["no_time_of_day"]) and not self.counted["timed"].any():
            self.fitted.assume("The log has no times of day, so calls are even through the day.")
            warn(
                f"{file}: it has dates but no times of day, so no pattern by hour is fitted; if "
                "a column holds the times, name it with --read log.columns.received=HEADER"
            )
        elif count:
            self.fitted.assume(
                f"{count:,} calls have no time of day, and are taken to follow the others' hours."
            )
        if idle := [name for name in self.fleets if not (self.log.rows["vehicle"] == name).any()]:
            warn(
                f"{file}: no row is known to be of the type {listing(idle, 'or')}, so it answers "
                "no class; if a column tells the types, name it with "
                "--read log.columns.unit_type=HEADER"
            )
