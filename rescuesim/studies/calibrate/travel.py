"""Fits each vehicle type's stations and travel."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate import fleet, units
from rescuesim.studies.calibrate.curve import TravelCurve, fit_rounded, fit_travel
from rescuesim.studies.calibrate.fitted import FittedVehicle, duration
from scenarios.errors import warn
from scenarios.units import HOUR, quantity

FEWEST_TRIPS = 25
_COARSE = 1 / 3  # a step of rounding that is this share of the mean trip hides much of it
_FLYING = 150.0  # km/h that no vehicle keeps up on a road or at sea


@dataclass(eq=False)
class Fleet:
    """One vehicle type, with what the log shows of it."""

    name: str
    keys: FittedVehicle
    costs: np.ndarray  # [site, cell]; infinite where there is no room or no route
    room: np.ndarray  # [site]
    homes: pd.Series = field(default_factory=pd.Series)  # each regular unit's site
    manned: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))  # the plan's sites
    trips: pd.DataFrame | None = None  # the cost and the minutes of those that were fitted
    turnout: float | None = None  # the mean minutes, if they were fitted
    turnouts: pd.DataFrame | None = None  # their `minutes`, `site` and `hour`, if they were timed
    coarse: bool = False  # whether rounding hides much of its trips

    def find_homes(self, rows: pd.DataFrame) -> None:
        """Put each regular unit at the site that the log names, or that explains its trips."""
        nearest = pd.Series(self.costs.argmin(axis=0)[rows["cell"]], rows.index)
        named = self.named(rows)
        self.homes = units.unit_homes(rows.assign(nearest=named.fillna(nearest).astype(int)))
        if named.isna().mean() > 0.5:
            left = rows["en_route"].fillna(rows["dispatched"]).fillna(rows["received"])
            trips = rows.assign(minutes=(rows["on_scene"] - left).mask(rows["instant"]))
            self.homes = fleet.homes_by_trips(self.homes, trips[trips["rested"]], self.costs)
            self.homes = fleet.spread_roamers(self.homes, trips[trips["rested"]], self.costs)

    def named(self, rows: pd.DataFrame) -> pd.Series:
        """The site that the log names for each row, if it can host this type."""
        return rows["named_site"].where(rows["named_site"].isin(np.flatnonzero(self.room)))

    def nearest(self, cells: pd.Series) -> np.ndarray:
        """The cost to each cell from the nearest site at which the plan has this type."""
        return self.costs[self.manned].min(axis=0, initial=np.inf)[cells]

    def expected(self, cells: pd.Series) -> np.ndarray:
        """The usual minutes from dispatch to arrival, from the nearest site."""
        return self.minutes(self.nearest(cells))

    def minutes(self, cost: np.ndarray) -> np.ndarray:
        """The same for trips of these costs."""
        curve = self.keys.curve
        return self.mean_turnout(curve) + curve.minutes(cost) - curve.start

    def mean_turnout(self, curve: TravelCurve) -> float:
        """As timed, or else the curve's own, or else as assumed."""
        if self.turnout is None:
            return quantity(self.keys.turnout[0], "time")
        return curve.start if self.turnouts is None else self.turnout

    def shape(self, curve: TravelCurve) -> np.ndarray:
        """Where the curve straightens and what it starts with, each as a share of a long trip."""
        bend = curve.acceleration / curve.pace / self._long("cost")
        return np.array([bend, curve.start / self._long("minutes")])

    def reshaped(self, curve: TravelCurve, change: np.ndarray) -> TravelCurve:
        """The curve with its `shape` changed, and the same time for a long trip."""
        bend, start = self.shape(curve) + change
        start *= self._long("minutes") * (self.turnouts is None)
        long = np.array(self._long("cost"))
        new = replace(curve, acceleration=float(bend * long * curve.pace), start=0.0)
        stretch = max(float(curve.minutes(long)) - start, 0.05) / float(new.minutes(long))
        return replace(new.stretched(stretch), start=float(start))

    def _long(self, column: str) -> float:
        assert self.trips is not None
        values = self.trips[column].to_numpy()
        return max(float(np.quantile(values[np.isfinite(values)], 0.75)), 0.05)

    def take_curve(self, curve: TravelCurve) -> None:
        """Use this curve, and its turnout unless the log timed them."""
        self.keys.curve = curve
        if self.trips is not None and self.turnouts is None:
            sigma = round(curve.start_sigma, 3)
            median = f"{curve.start * np.exp(-(sigma**2) / 2):.2f} min"
            varied = {"dist": "lognormal", "median": median, "sigma": sigma}
            value = varied if sigma and median != "0.00 min" else median
            self.turnout, self.keys.turnout = curve.start, (value, "fitted with the trips")

    def take_turnouts(self, minutes: pd.Series) -> None:
        """Use these turnouts."""
        self.turnout, self.keys.turnout = float(minutes.mean()), duration(minutes, minutes, "1 min")

    def fit_travel(self, calls: pd.DataFrame, step: float, file: str) -> None:
        """Fit the turnout and the curve to the first unit of this type at each call, if enough."""
        turnout = calls["en_route"] - calls["dispatched"]
        has_turnout = (calls["on_scene"] - calls["en_route"]).count() >= FEWEST_TRIPS
        has_turnout &= turnout.count() >= FEWEST_TRIPS
        left = calls["en_route" if has_turnout else "dispatched"]
        minutes = (calls["on_scene"] - left).to_numpy()
        if np.isfinite(minutes).sum() < FEWEST_TRIPS or not len(self.manned):
            return
        mean = float(np.nanmean(minutes))
        self.coarse = step > _COARSE * mean
        too_few = step > 2 * mean or (minutes >= 0.5).sum() < FEWEST_TRIPS
        if self.coarse:
            rounded = "whole minutes" if step == 1 else f"rounded to {step:g} min"
            warn(
                f"{file}: its times are {rounded}, too coarse for trips of {mean:.1f} min, so the "
                f"speed of '{self.name}' is {'a placeholder' if too_few else 'only rough'}; "
                "export the log with its seconds"
            )
        if too_few:
            return
        # A unit that is sent on its way back sets off from somewhere unknown.
        if np.isfinite(minutes[calls["rested"]]).sum() >= 4 * FEWEST_TRIPS:
            calls, minutes = calls[calls["rested"]], minutes[calls["rested"]]
        fits = [
            (*fit_rounded(cost, minutes, not has_turnout, step), cost)
            if step > mean / 8
            else (*fit_travel(cost, minutes, not has_turnout), cost)
            for cost in self._trip_costs(calls)
        ]
        curve, _, cost = min(fits, key=lambda fit: fit[1])
        self.trips = pd.DataFrame({"cost": cost, "minutes": minutes})
        self.keys.basis = f"fitted to {self.trips['minutes'].count():,} trips"
        if has_turnout:
            nearest = self.manned[self.costs[self.manned].argmin(axis=0)][calls["cell"]]
            site = self._own_sites(calls).fillna(pd.Series(nearest, calls.index)).astype(int)
            hour = (calls["clock"] // HOUR % 24).astype(int)
            turnout = calls["en_route"] - calls["dispatched"]
            self.turnouts = pd.DataFrame({"minutes": turnout, "site": site, "hour": hour}).dropna()
            self.take_turnouts(self.turnouts["minutes"])
        self.take_curve(curve)
        self._doubt_network(file)

    def _trip_costs(self, calls: pd.DataFrame) -> list[np.ndarray]:
        """Two views of where units set off: the nearest manned site, and their own."""
        nearest, home = self.nearest(calls["cell"]), self._own_sites(calls)
        own = self.costs[home.fillna(0).astype(int), calls["cell"]]
        return [nearest, np.where(home.isna(), nearest, own)]

    def _own_sites(self, calls: pd.DataFrame) -> pd.Series:
        return self.named(calls).fillna(calls["unit"].map(self.homes))

    def _doubt_network(self, file: str) -> None:
        """A curve is also too flat if units come from sites that are not listed."""
        assert self.trips is not None
        limit = _FLYING / 60 if self.keys.in_km else 2.5
        if self.keys.network == "air" or 1 / self.keys.curve.pace <= limit:
            return
        cost, minutes = self.trips["cost"], self.trips["minutes"]
        if (cost / minutes).median() > 1.3 * limit or cost.rank().corr(minutes.rank()) > 0.6:
            warn(
                f"{file}: '{self.name}' is too fast for the {self.keys.network}; if it is an "
                f"aircraft, give --vehicle {self.name}=air"
            )
        else:
            warn(
                f"{file}: the trips of '{self.name}' hardly take longer far from its sites than "
                "near them; add any missing station to the sites, and check their positions"
            )
