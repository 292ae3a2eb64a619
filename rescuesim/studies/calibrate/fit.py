"""Fits every part of a scenario to some of a log's days."""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from rescuesim.studies.calibrate import demand, fleet
from rescuesim.studies.calibrate.comparison import match_curve, observed_times, simulated_times
from rescuesim.studies.calibrate.fitted import Fitted, Keys, duration
from rescuesim.studies.calibrate.log import OFF_NETWORK, OUTSIDE, STILL_WORK, CallLog, calls_of
from scenarios.drafts.region import RegionFiles
from scenarios.drafts.template import one_each
from scenarios.errors import InputError, warn
from scenarios.feasibility import check_plan
from scenarios.frame import Frame
from scenarios.notes import collecting
from scenarios.plan import Plan
from scenarios.readers.dates import EPOCH
from scenarios.readers.shapes import read_shapes
from scenarios.units import DAY
from scenarios.world import World, build_world
from sim.model import Model

FEWEST_CALLS = 50
_REACH = {"road": 100.0, "sea": 400.0}  # km from the nearest site
_INCIDENTS = 20_000  # simulated for each trial of the travel curve
_ASSUMED_STAY = {"dist": "lognormal", "median": "20 min", "sigma": 0.5}


@dataclass(frozen=True)
class Choices:
    """What the log cannot say."""

    vehicle: str
    target: str
    fit_days: demand.FitDays
    seed: int
    plan: Plan | None


class Calibration:
    """The steps of one fit. `scratch` is a folder for the tables that its scenario names."""

    def __init__(self, log: CallLog, files: RegionFiles, choices: Choices, scratch: Path) -> None:
        self.log, self.files, self.choices, self.scratch = log, files, choices, scratch
        self.tables: dict[str, pd.DataFrame] = {}
        self.rates: dict[str, tuple[float, dict[str, np.ndarray]]] = {}
        xy = self._locate()
        self.period = demand.log_period(log.rows["clock"][log.usable].to_numpy(), choices.fit_days)
        start = EPOCH + timedelta(days=int(self.period.hours[0]) // 24)
        curve = fleet.TravelCurve(1.0 if files.roads else 60 / (46.3 if files.sea else 45), 0.0)
        self.fitted = Fitted(files, Path(log.table.file).stem, choices.vehicle, start, curve)
        self.costs, self.room, self.world = self._join(xy)
        self.calls = self._classified(calls_of(log))
        self.own = self.calls[self.calls["fitted"]]
        if len(self.own) < FEWEST_CALLS:
            raise InputError(
                f"{log.table.file}: only {len(self.own)} usable calls fall on the days to fit, and "
                f"{FEWEST_CALLS} are needed; give a longer log, or fit all its days"
            )
        self.plan = self._fit_plan()
        self._fit_classes()
        self._write_tables(self.own, list(self.fitted.classes), self.plan)
        self._fit_travel()
        self.world = build_world(self.fitted.document(None, scratch).scenario())
        check_plan(self.world, self.plan, "current")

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
        far = log.usable & (KDTree(site_xy).query(xy)[0] > _REACH[self.files.network])
        log.rows.loc[far, "detail"] = "are its coordinates swapped, or in another crs?"
        log.leave_out(far, OUTSIDE)
        return xy

    def _join(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, World]:
        """Put the rows in cells, and find the cost from each site to each cell, and its room."""
        log, vehicle = self.log, self.choices.vehicle
        cell, self.centres, self.cell_km = demand.grid_cells(xy[log.usable])
        log.rows["cell"] = 0
        log.rows.loc[log.usable, "cell"] = cell
        self.fitted.classes = {"call": {"rate": ("1 /d", ""), "target": (self.choices.target, "")}}
        self._write_tables(log.rows[log.usable], [], Plan([(self.files.site_ids[0], vehicle, 1)]))
        world = self._draft()
        costs = world.costs(self.files.network, world.places.sites, world.points())
        costs[world.room[vehicle] == 0] = np.inf
        log.leave_out(np.isinf(costs.min(axis=0))[log.rows["cell"]], OFF_NETWORK)
        return costs, world.room[vehicle], world

    def _draft(self, values: dict[str, str] | None = None) -> World:
        """The world as fitted so far. What it lacks is not noted, since that is still to come."""
        with collecting(pass_on=False):
            scenario = self.fitted.document(None, self.scratch).scenario()
            return build_world(scenario.with_values(values or {}))

    def _write_tables(self, calls: pd.DataFrame, classes: list[str], plan: Plan) -> None:
        # Every cell stays, with or without weight, so that the travel table is built only once.
        lon, lat = self.frame.lonlat(self.centres).round(6).T
        x, y = (self.centres * (1000 if self.files.crs == "m" else 1)).round(3).T
        where = {"lat": lat, "lon": lon} if self.frame.plane else {"x": x, "y": y}
        weights = demand.class_weights(calls, len(x), classes)
        self.tables["demand"] = pd.DataFrame({"id": np.arange(1, len(x) + 1)} | where | weights)
        self.tables["plan"] = plan.to_frame()
        for name in ("demand", "plan"):
            self.tables[name].to_csv(self.scratch / f"{name}.csv", index=False)

    def _classified(self, calls: pd.DataFrame) -> pd.DataFrame:
        fitted = self.period.is_fitted(calls["clock"])
        return calls.assign(fitted=fitted, **{"class": demand.class_names(calls["class"], fitted)})

    def _named_sites(self, labels: pd.Series) -> pd.Series:
        """The position of the site that each label names by id or name, or NaN."""
        sites = self.world.scenario.region.sites
        known = {n.casefold(): i for own in (sites.names, sites.ids) for i, n in enumerate(own)}
        return labels.str.casefold().map({n: i for n, i in known.items() if self.room[i]})

    def _fit_plan(self) -> Plan:
        log, vehicle, ids = self.log, self.choices.vehicle, self.files.site_ids
        rows = log.rows[log.usable & self.period.is_fitted(log.rows["clock"])]
        nearest = pd.Series(self.costs.argmin(axis=0)[rows["cell"]], rows.index)
        named = self._named_sites(rows["site"])
        self.homes = fleet.unit_homes(rows.assign(nearest=named.fillna(nearest).astype(int)))
        if named.isna().mean() > 0.5:
            left = rows["en_route"].fillna(rows["dispatched"]).fillna(rows["received"])
            trips = rows.assign(minutes=rows["on_scene"] - left)
            self.homes = fleet.homes_by_trips(self.homes, trips, self.costs)
        plan = self.choices.plan
        if plan is None and len(self.homes):
            if part_time := fleet.on_shifts(rows[rows["unit"].isin(self.homes.index)]):
                warn(
                    f"{log.table.file}: at least {part_time} of its {len(self.homes)} regular "
                    "units work shifts, so the inferred plan has too many on duty; give today's "
                    "plan, or add shifts to the scenario"
                )
            counts = fleet.posted(self.homes, self.room)
            plan = Plan((ids[site], vehicle, count) for site, count in counts.items())
            self.fitted.assumptions.append(
                f"The current plan is inferred: each of the {plan.fleet().total()} regular units "
                "stands at the site that best explains its trips, and is on duty all day."
            )
        elif plan is None:
            open_sites = {site for site, _, _ in one_each(self.files)}
            plan = Plan((s, vehicle, 1) for s in np.array(ids)[self.room > 0] if s in open_sites)
            self.fitted.assumptions.append("The current plan has one vehicle at each site.")
        self.fitted.fleet = plan.fleet().total()
        return plan

    def _fit_classes(self) -> None:
        log, own, fitted = self.log, self.own, self.fitted
        rows = log.rows
        lost = rows["call"][rows["reason"].isin(STILL_WORK) & ~rows["call"].isin(self.calls.index)]
        self.unlisted = lost.nunique()
        free = fleet.found_one_free(own, rows[log.usable], fitted.fleet)
        own = own.assign(delay=(own["first_dispatch"] - own["received"]).where(free))
        # Services answer their most urgent calls soonest, whatever they call them.
        speed = (own["on_scene"] - own["received"]).groupby(own["class"]).median()
        fitted.classes = {}
        for priority, name in enumerate(speed.sort_values(kind="stable").index, start=1):
            calls = own[own["class"] == name]
            fitted.classes[name] = self._arrivals(name, calls) | self._service(calls, own)
            if len(speed) > 1:
                fitted.classes[name]["priority"] = (priority, "assumed: 1 is served first")
        fitted.assumptions.append(f"The target is {self.choices.target} for every class.")
        if len(speed) > 1:
            order = "how soon they were reached" if log.has("on_scene") else "name"
            fitted.assumptions.append(f"The classes take priority in order of {order}.")
        total = sum(rate for rate, _ in self.rates.values())
        seasonal = any("by_month" in patterns for _, patterns in self.rates.values())
        fitted.days = 365 if seasonal else min(max(7 * math.ceil(1000 / total), 28), 364)

    def _arrivals(self, name: str, calls: pd.DataFrame) -> Keys:
        hours = self.period.hours[self.period.fitted]
        rate, patterns = demand.fit_rates(calls["clock"].to_numpy(), hours)
        rate *= 1 + self.unlisted / len(self.calls)
        self.rates[name] = rate, patterns
        keys: Keys = {
            "rate": (
                f"{rate:.4g} /d",
                f"fitted to {len(calls):,} calls in {len(hours) / 24:.4g} days",
            ),
            "target": (self.choices.target, "assumed"),
        }
        varied = {key: factors for key, factors in patterns.items() if np.ptp(factors)}
        return keys | {
            key: (factors.round(3).tolist(), "fitted") for key, factors in varied.items()
        }

    def _service(self, calls: pd.DataFrame, pooled: pd.DataFrame) -> Keys:
        carries = bool(self.files.hospitals and pooled["carried"].any())
        stay = "at_scene" if carries and self.log.has("left_scene") else "busy"
        keys = {
            "dispatch_delay": duration(calls["delay"], pooled["delay"], "0 min"),
            "on_scene": duration(calls[stay], pooled[stay], _ASSUMED_STAY),
        }
        if not self.log.has("dispatched"):
            keys["dispatch_delay"] = ("0 min", "assumed")
            _note(self.fitted, "The log has no dispatch times, so dispatch counts as turnout.")
        if stay == "at_scene":
            keys["transport"] = (round(float(calls["carried"].mean()), 3), "fitted")
            keys["handover"] = duration(calls["handover"], pooled["handover"], _ASSUMED_STAY)
        elif pooled["carried"].any():
            _note(self.fitted, "Trips to hospital are not simulated: they count as time on scene.")
        for key in ("on_scene", "handover"):
            if keys.get(key, ("", ""))[1] == "assumed":
                _note(self.fitted, f"The {key} time is a placeholder: the log does not give it.")
        if further := round(calls["units"].mean() - 1):
            basis = f"fitted: {calls['units'].mean():.2f} units arrive on average"
            keys["support"] = ({self.choices.vehicle: min(further, self.fitted.fleet - 1)}, basis)
        return keys

    def _fit_travel(self) -> None:
        own, fitted = self.own, self.fitted
        turnout = own["en_route"] - own["dispatched"]
        has_turnout = turnout.count() >= FEWEST_CALLS / 2
        minutes = (own["on_scene"] - own["en_route" if has_turnout else "dispatched"]).to_numpy()
        if (minutes >= 1).sum() < FEWEST_CALLS / 2:
            fitted.turnout = ("10 min" if self.files.sea else "1 min", "assumed")
            _note(fitted, "The speed and the turnout are placeholders: the log has no arrivals.")
            return
        fits = [(*fleet.fit_travel(c, minutes, not has_turnout), c) for c in self._trip_costs()]
        start, _, costs = min(fits, key=lambda fit: fit[1])
        fitted.turnout = (f"{start.start:.2f} min", "fitted with the trips")
        if has_turnout:
            fitted.turnout = duration(turnout, turnout, "1 min")
        fitted.curve = self._matched(start)
        fitted.travel_basis = f"fitted to {np.isfinite(minutes).sum():,} trips"
        self.tables["travel"] = fleet.travel_bins(costs, minutes, fitted.curve)
        if not 0.75 < (stretch := fitted.curve.pace / start.pace) < 1.33:
            warn(
                f"trips had to take {stretch:.2f} times as long as the log's own to give its "
                "response times, so the plan may not be the real one; give today's plan"
            )

    def _trip_costs(self) -> list[np.ndarray]:
        """Two views of where first units set off: the nearest manned site, and their own."""
        own, cell = self.own, self.own["cell"].to_numpy()
        manned = np.isin(self.files.site_ids, [row.site for row in self.plan.rows])
        nearest = self.costs[manned].min(axis=0)[cell]
        home = self._named_sites(own["site"]).fillna(own["unit"].map(self.homes))
        return [
            nearest,
            np.where(home.isna(), nearest, self.costs[home.fillna(0).astype(int), cell]),
        ]

    def _matched(self, curve: fleet.TravelCurve) -> fleet.TravelCurve:
        days = math.ceil(_INCIDENTS / sum(rate for rate, _ in self.rates.values()))
        world = self._draft({"run.duration": f"{min(days, 36_500) * DAY} min"})
        check_plan(world, self.plan, "current")
        first = Model(world)

        def simulate(trial: fleet.TravelCurve) -> np.ndarray:
            keys = self.fitted.travel_keys(trial).items()
            values = {f"vehicles.{self.choices.vehicle}.{key}": value for key, value in keys}
            model = Model(build_world(world.scenario.with_values(values), world), like=first)
            times = simulated_times(model, self.plan, self.choices.seed, 0, "calibration")
            return times["dispatch_to_arrival"]

        return match_curve(curve, observed_times(self.own)["dispatch_to_arrival"], simulate)


def _note(fitted: Fitted, assumption: str) -> None:
    if assumption not in fitted.assumptions:
        fitted.assumptions.append(assumption)
