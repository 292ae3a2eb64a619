"""Adjusts fitted travel until the replayed calls have the log's response times.

A log seldom shows where a unit set off from, so the curve through its trips is only a start. A
replay gives each call an origin. With those kept, any curve and any factors can be tried at once.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, field

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from rescuesim.studies.calibrate.curve import TravelCurve
from rescuesim.studies.calibrate.origins import Origins
from rescuesim.studies.calibrate.scatter import fit_scatter, moments, rounding, standard_errors
from rescuesim.studies.calibrate.shrinkage import Block, one_hot, shrunk_effects, spread_by_spell
from rescuesim.studies.calibrate.travel import Fleet
from scenarios.world import accelerated

# The factors, as logarithms. The first three multiply a road vehicle's speed, the rest a turnout.
CLASS, HOUR, PLACE, SITE, TURNOUT_HOUR = "class", "hour", "place", "site", "turnout hour"
Factors = dict[str, np.ndarray]
LIMITS = {SITE: 2.5, TURNOUT_HOUR: 2.5, CLASS: 2.5, HOUR: 1.6, PLACE: 1.8}  # either way
_SHAPE, _MOST_SHAPE = ("bend", "start"), (1.0, 0.7)
_ROUNDS = 4
_STEP = 0.05
_OUTLIERS = 0.005  # the share at either end that counts only as much as the next
_MOST_LEAN = 0.04  # by which trips may leave their quantiles for the sake of the mean
_MOST_TRIPS = 40_000
_BANDS = (0.25, 0.5, 0.75, 0.9)  # the quantiles of distance between which scatter is compared
_FEWEST_IN_BAND = 50


@dataclass(eq=False)
class Matching:
    """The curves and the factors so far."""

    fleets: list[Fleet]  # in the scenario's order
    groups: list[list[int]]  # of the types that share calls, where their curves may be adjusted
    calls: pd.DataFrame  # `minutes` from dispatch or NaN, `class`, `hour`, `spell`, `cell`, `group`
    usual: Origins  # for each call, the quickest of the plan's stations
    blend: sparse.csr_array  # [cell, station]: the weights of the stations' local factors
    step: float  # to which the log's times were rounded
    sizes: dict[str, int]  # the number of values of each factor that may be fitted
    known: Factors  # those that the log times or the user gives
    factors: Factors = field(default_factory=dict)  # what the response times add to them

    def __post_init__(self) -> None:
        self.curves = [own.keys.curve for own in self.fleets]
        self._first = self.curves
        self._columns = {name: self.calls[name].to_numpy() for name in self.calls}

    def fit(self, origins: Origins) -> None:
        """Fit the factors to the mean times, and the scatter to the quantiles, in turn."""
        origins = origins.take(np.isfinite(self._columns["minutes"])[origins.call])
        for _ in range(_ROUNDS):
            for number in range(len(self.groups)):
                self._match_scatter(number, origins)
            before = self.minutes(self.usual)
            self._match_means(origins)
            if np.allclose(self.minutes(self.usual), before, rtol=0.02):
                break
        for number in range(len(self.groups)):
            self._match_scatter(number, origins)
        self.match_levels(origins)

    def match_levels(self, origins: Origins) -> None:
        """Lean each group's curves towards its mean time."""
        origins = origins.take(np.isfinite(self._columns["minutes"])[origins.call])
        for number in range(len(self.groups)):
            self._match_level(number, origins)

    def minutes(
        self,
        origins: Origins,
        curves: list[TravelCurve] | None = None,
        z: np.ndarray | None = None,
        speed: float = 1.0,
    ) -> np.ndarray:
        """From dispatch to arrival: the mean, or that with these standard normal draws."""
        keys = np.array([astuple(curve) for curve in curves or self.curves])
        pace, lost, sigma, _, spread, varies = keys.T.take(origins.kind, axis=1)
        by_road = np.array([fleet.keys.network == "road" for fleet in self.fleets])[origins.kind]
        factor = np.where(by_road, speed * self._factor(origins, CLASS, HOUR, PLACE), 1)
        trip = accelerated(origins.cost * pace / factor, lost)
        sigma = np.sqrt(sigma**2 + (spread / np.maximum(trip, spread + 1e-9)) ** 2)
        turnout = self.turnouts(origins, curves)
        if z is None:
            return turnout + trip * np.exp(sigma**2 / 2)
        return turnout * np.exp(varies * (z[::-1] - varies / 2)) + trip * np.exp(sigma * z)

    def turnouts(self, origins: Origins, curves: list[TravelCurve] | None = None) -> np.ndarray:
        """The mean minutes of the turnout alone."""
        pairs = zip(self.fleets, curves or self.curves, strict=True)
        means = [fleet.mean_turnout(curve) for fleet, curve in pairs]
        return (
            origins.turnout
            * np.take(means, origins.kind)
            * self._factor(origins, SITE, TURNOUT_HOUR)
        )

    def all_factors(self) -> Factors:
        """The known factors and the fitted ones together."""
        return self.known | {n: own + self.known.get(n, 0) for n, own in self.factors.items()}

    def _factor(self, origins: Origins, *names: str) -> np.ndarray:
        total = np.zeros(len(origins.call))
        for name, values in self.all_factors().items():
            if name in names:
                total += (self.blend @ values if name == PLACE else values)[
                    self._index(name, origins)
                ]
        return np.exp(total)

    def _index(self, name: str, origins: Origins) -> np.ndarray:
        if name == SITE:
            return origins.site
        return self._columns[{PLACE: "cell", TURNOUT_HOUR: HOUR}.get(name, name)][origins.call]

    def _changed(
        self, group: int, stretch: float = 1.0, shape: np.ndarray | None = None
    ) -> list[TravelCurve]:
        curves = list(self.curves)
        for k in self.groups[group]:
            own = curves[k] if shape is None else self.fleets[k].reshaped(curves[k], shape)
            curves[k] = own.stretched(stretch)
        return curves

    def _match_means(self, origins: Origins) -> None:
        """One step of Gauss and Newton's method, with shrinkage."""
        count = np.bincount(origins.call, minlength=len(self.calls))
        usual, now = self.usual.take(count > 0), self.minutes(origins)
        observed, expected = self._columns["minutes"][usual.call], self.minutes(usual)
        errors = observed - np.bincount(origins.call, now)[usual.call] / count[usual.call]
        noise = np.polyval(np.polyfit(expected, np.abs(errors), 1), expected)
        noise = noise.clip(0.5 * np.abs(errors).mean() + 1e-3)
        scaled = np.clip(errors / noise, *np.quantile(errors / noise, [_OUTLIERS, 1 - _OUTLIERS]))
        blocks = self._blocks(origins, usual)
        values = scaled * noise
        for name, current in (self.factors | self._shapes()).items():
            values = values + blocks[name].columns @ current
        noise = noise * max(spread_by_spell(scaled, self._columns["spell"][usual.call]), 0.1)
        effects = self._within_limits(blocks, values, noise, observed.mean())
        for name in self.sizes:
            self.factors.pop(name, None)
            if name in effects:
                self.factors[name] = effects[name]
        shapes = self._shapes()
        for g in range(len(self.groups)):
            names = [f"{part} {g}" for part in _SHAPE]
            change = np.array([np.sum(effects.get(n, 0) - shapes.get(n, 0)) for n in names])
            level = float(np.exp(effects["level"][g].clip(-0.3, 0.3)))
            self.curves = self._changed(g, level, change if change.any() else None)

    def _shaped(self) -> Iterator[tuple[str, int, int, int]]:
        """Each part of a curve's shape that may change: its name, group, type and position."""
        for g, members in enumerate(self.groups):
            if len(members) == 1:
                parts = _SHAPE if self.fleets[members[0]].turnouts is None else _SHAPE[:1]
                yield from ((f"{part} {g}", g, members[0], i) for i, part in enumerate(parts))

    def _shapes(self) -> dict[str, np.ndarray]:
        """How far each has changed from the curve through the trips."""
        return {
            name: (own.shape(self.curves[k]) - own.shape(self._first[k]))[[i]]
            for name, _, k, i in self._shaped()
            for own in [self.fleets[k]]
        }

    def _within_limits(
        self, blocks: dict[str, Block], values: np.ndarray, noise: np.ndarray, mean: float
    ) -> Factors:
        """The effects. Any that would pass their limits are held there, and the rest refitted.

        The others would else count on an effect that the scenario never gets.
        """
        limits = {}
        for name, _, k, i in self._shaped():
            first = self.fleets[k].shape(self._first[k])[i]
            limits[name] = -first, max(_MOST_SHAPE[i] - first, 0)
        limits |= {name: (-np.log(most), np.log(most)) for name, most in LIMITS.items()}
        held: Factors = {}
        while True:
            effects = shrunk_effects(blocks, values, noise, mean)
            for name in (name for name in limits if name in effects):
                if ((possible := effects[name].clip(*limits[name])) != effects[name]).any():
                    held[name], values = possible, values - blocks.pop(name).columns @ possible
                    break
            else:
                return effects | held

    def _blocks(self, origins: Origins, usual: Origins) -> dict[str, Block]:
        """How each effect would move each call's mean.

        This is reckoned from the usual station and scaled to the replay. The replay's own origins
        would not do, since their luck is in the errors too.
        """
        row = np.searchsorted(usual.call, origins.call)
        before = self.minutes(usual), self.minutes(origins)

        def scaled(planned: np.ndarray, played: np.ndarray) -> np.ndarray:
            return planned * played.sum() / (planned[row].sum() or 1)

        def slope(curves: list[TravelCurve] | None = None, speed: float = 1.0) -> np.ndarray:
            after = (self.minutes(own, curves, speed=speed) for own in (usual, origins))
            return scaled(*((new - old) / _STEP for new, old in zip(after, before, strict=True)))

        by_speed = slope(speed=np.exp(_STEP))
        by_turnout = scaled(self.turnouts(usual), self.turnouts(origins))
        blocks = {}
        for name, size in self.sizes.items():
            moved, index = (
                by_turnout if name in (SITE, TURNOUT_HOUR) else by_speed,
                self._index(name, usual),
            )
            columns = (
                sparse.diags_array(moved) @ self.blend[index]
                if name == PLACE
                else one_hot(index, size, moved)
            )
            blocks[name] = Block.around_mean(columns, hourly=name in (HOUR, TURNOUT_HOUR))
        levels = [slope(self._changed(g, np.exp(_STEP))) for g in range(len(self.groups))]
        # Calls whose curves stay as they are must not pass their common error on to the factors.
        others = self._columns["group"][usual.call] < 0
        levels.append(others * before[0])
        blocks["level"] = Block(
            sparse.csr_array(np.column_stack(levels)), np.eye(len(levels)), False
        )
        for name, g, _, i in self._shaped():
            column = slope(self._changed(g, shape=_STEP * np.eye(2)[i]))[:, None]
            blocks[name] = Block(sparse.csr_array(column), np.eye(1))
        return blocks

    def _match_level(self, group: int, origins: Origins) -> None:
        """Where no scatter gives both the quantiles and the mean, lean towards the mean.

        An error in it would be in every area's.
        """
        origins = origins.take(self._columns["group"][origins.call] == group)
        if not len(origins.call):
            return
        observed = self._columns["minutes"][origins.call]
        cap = max(np.quantile(observed, 1 - _OUTLIERS), 3 * np.quantile(observed, 0.9))
        now, slower = (
            self.minutes(origins, self._changed(group, stretch)).mean()
            for stretch in (1, 1 + _STEP)
        )
        change = _STEP * (observed.clip(max=cap).mean() - now) / max(slower - now, 1e-9)
        self.curves = self._changed(group, 1 + float(np.clip(change, -_MOST_LEAN, _MOST_LEAN)))

    def _match_scatter(self, group: int, origins: Origins) -> None:
        """Match a group's mean, median and 90th percentile, and its width near and far."""
        rows = np.flatnonzero(self._columns["group"][origins.call] == group)
        if not len(rows):
            return
        rng, members = np.random.default_rng(0), self.groups[group]
        origins = origins.take(np.resize(rng.permutation(rows), min(_MOST_TRIPS, 8 * len(rows))))
        z = rng.permutation(ndtri((np.arange(len(origins.call)) + 0.5) / len(origins.call)))
        calls = np.unique(origins.call)
        distance = self.usual.cost * np.take([own.pace for own in self._first], self.usual.kind)
        cuts = np.quantile(distance[calls], _BANDS if len(calls) >= 10 * _FEWEST_IN_BAND else [0.5])
        band, observed = np.searchsorted(cuts, distance), self._columns["minutes"][calls]
        cap = np.quantile(observed, 1 - _OUTLIERS)
        observed = observed + rounding(len(calls), self.step, 1)
        blur = rounding(len(z), self.step, 3)
        goal, error = (
            moments(observed, band[calls], cap),
            standard_errors(observed, band[calls], cap),
        )

        def errors(curves: list[TravelCurve]) -> np.ndarray:
            times = self.minutes(origins, curves, z) + blur
            return (moments(times, band[origins.call], cap) - goal) / error

        has_start = all(self.fleets[k].turnouts is None for k in members)
        self.curves = fit_scatter(self.curves, members, errors, float(goal[1]), has_start=has_start)
