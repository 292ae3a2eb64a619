"""Fits travel and dispatch by replaying a log's calls under its plan."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.dispatch import Misses, fit_misses
from rescuesim.studies.calibrate.fitted import ABSENCE, SHRUNK, Fitted
from rescuesim.studies.calibrate.local_speeds import (
    blend_weights,
    error_by_station,
    fails_elsewhere,
    local_effects,
    spread_by_station,
)
from rescuesim.studies.calibrate.matching import (
    CLASS,
    HOUR,
    PLACE,
    SITE,
    TURNOUT_HOUR,
    Factors,
    Matching,
)
from rescuesim.studies.calibrate.origins import Origins, Replays
from rescuesim.studies.calibrate.travel import Fleet
from rescuesim.studies.calibrate.turnouts import turnout_factors
from scenarios.world import World

_MOST_CALLS = 25_000  # the latest, to which dispatch is fitted
_MOST_LOSS = 0.02  # of the mean time, by area, in giving up local speed factors
_REFITS, _SETTLED = 3, 0.02  # at most; fewer once a replay moves the mean time by less than this
_MOST_SITES = 2000
_SPELL = 180  # minutes within which calls may share a queue
_MOST_STATIONS = 400  # that get factors of their own


@dataclass(eq=False)
class Tuning:
    """What the replays need. `calls` are those that they play."""

    fitted: Fitted
    fleets: dict[str, Fleet]
    groups: pd.Series  # of each type
    adjustable: list[str]  # the groups whose curves may follow the response times
    calls: pd.DataFrame  # with `minutes` from dispatch and the first `station`, where known
    replays: Replays
    draft: Callable[[], World]  # builds the world that `fitted` describes by now

    def run(self, step: float) -> pd.Series:
        """Fit into `fitted`, and return the `local_effects`. `step` is the log's rounding."""
        matching = self._matching(self._timed_turnouts(), step)
        misses = self._misses(self.replays)
        origins = self._replay(self.replays, misses)
        matching.fit(origins)
        untimed = TURNOUT_HOUR in matching.sizes  # timed turnouts must stay as they were timed
        settled = None
        if untimed and PLACE in matching.factors and fails_elsewhere(matching, self._logged()):
            settled = self._by_stations(matching, origins, misses)
        matching, origins = settled or (matching, self._settle(matching, origins, misses))
        self._note_assumptions()
        return local_effects(matching, origins)

    def _settle(self, matching: Matching, origins: Origins, misses: Misses) -> Origins:
        """Write the fit. Its factors change who is sent, so replay with them and fit again."""
        self._write(matching)
        for refit in range(_REFITS if matching.all_factors() else 0):
            replays = self.replays.within(self.draft())
            if not refit and SITE in matching.all_factors():  # slow stations are passed over too
                misses = self._misses(replays, again=any(misses))
            before, origins = origins, self._replay(replays, misses)
            drift = matching.minutes(origins).mean() / matching.minutes(before).mean() - 1
            kept = dict(matching.factors), matching.curves
            error = error_by_station(matching, origins)
            matching.fit(origins)
            if worse := error_by_station(matching, origins) > error + _MOST_LOSS / 2:
                matching.factors, matching.curves = kept
                matching.match_levels(origins)
            self._write(matching)
            if worse or abs(drift) < _SETTLED:
                break
        return origins

    def _by_stations(
        self, local: Matching, origins: Origins, misses: Misses
    ) -> tuple[Matching, Origins] | None:
        """The fit with the areas' differences put down to their stations, if they can bear it."""
        other = copy(local)
        other.factors = {name: own for name, own in local.factors.items() if name != PLACE}
        other.sizes = {n: size for n, size in local.sizes.items() if n != PLACE}
        other.fit(origins)
        self._write(other)
        # Only checked, since fitting the stations' factors again can make the areas worse.
        replayed = self._replay(self.replays.within(self.draft()), misses)
        most = max(error_by_station(local, origins) + _MOST_LOSS, spread_by_station(local) / 2)
        if error_by_station(other, replayed) >= most:
            return None
        other.match_levels(replayed)
        self._write(other)
        return other, replayed

    def _timed_turnouts(self) -> Factors:
        """The factors that the sites give or the log times. The types keep what those leave."""
        sites = self.replays.world.scenario.region.sites
        given = sites.turnout_factor if self.fitted.files.sites.has("turnout_factor") else None
        timed = {own: own.turnouts for own in self.fleets.values() if own.turnouts is not None}
        by_site, by_hour = given, None
        if ratios := [
            t.assign(ratio=t["minutes"] / f.turnout) for f, t in timed.items() if f.turnout
        ]:
            by_site, by_hour = turnout_factors(pd.concat(ratios), len(sites), given)
        found = {SITE: by_site, TURNOUT_HOUR: by_hour}
        factors = {name: np.log(own) for name, own in found.items() if own is not None}
        for fleet, own in timed.items():
            parts = (values[own["site" if n == SITE else "hour"]] for n, values in factors.items())
            fleet.take_turnouts(own["minutes"] / np.exp(sum(parts)))
        return factors

    def _replay(self, replays: Replays, misses: Misses) -> Origins:
        """The origins with these misses, which stay in `fitted`."""
        self.fitted.estimate_error = misses.error
        # Without its scatter, a trip must still take as long on average, and be misjudged as much.
        longer = {own: float(np.exp(own.keys.curve.sigma**2 / 2)) for own in self.fleets.values()}
        error = misses.error * longer[self._main]
        values: dict[str, Any] = {"dispatch.estimate_error": f"{error:.3f} min"}
        for name, own in self.fleets.items():
            own.keys.unavailable = misses.unavailable * (self.groups[name] == self.groups.iloc[0])
            curve = own.keys.curve.stretched(longer[own])
            keys = own.keys.travel_keys(curve) | {"turnout": own.keys.turnout[0]}
            if own.trips is not None and own.turnouts is None:  # its scatter is being fitted too
                keys["turnout"] = f"{curve.start:.2f} min"
            keys["unavailable"] = own.keys.absences
            values |= {f"vehicles.{name}.{key}": value for key, value in keys.items()}
        return replays.origins(values, [own.costs for own in self.fleets.values()])

    def _expected(self, group: str) -> np.ndarray:
        """The usual minutes as [type, site, cell]; infinite for other types and empty sites."""
        minutes = np.full((len(self.fleets), *self._main.costs.shape), np.inf, dtype="f4")
        for k, (name, own) in enumerate(self.fleets.items()):
            if self.groups[name] == group:
                minutes[k, own.manned] = own.minutes(own.costs[own.manned])
        return minutes

    @property
    def _main(self) -> Fleet:
        return next(iter(self.fleets.values()))

    def _misses(self, replays: Replays, *, again: bool = False) -> Misses:
        """Those of the commonest type's group."""
        group, calls = self.groups.iloc[0], self.calls[-_MOST_CALLS:]
        own = (calls["vehicle"].map(self.groups) == group) & calls["minutes"].notna()
        if group not in self.adjustable or not calls["station"][own].count():
            return Misses()
        expected, station = self._expected(group).min(axis=0), calls["station"].where(own)
        mean = calls["minutes"][own].mean()
        return fit_misses(
            expected,
            calls["cell"].to_numpy(),
            station.to_numpy(float),
            mean,
            partial(self._replay, replays.of(calls)),
            again=again,
        )

    def _usual(self) -> Origins:
        """For each call, the type and the station of its group that would be there first."""
        cell, group = self.calls["cell"].to_numpy(), self.calls["vehicle"].map(self.groups)
        kind, site = np.zeros((2, len(cell)), dtype=int)
        for name in self.groups.unique():
            own, expected = (group == name).to_numpy(), self._expected(name)
            best = expected.reshape(-1, expected.shape[2]).argmin(axis=0)
            kind[own], site[own] = np.divmod(best[cell[own]], expected.shape[1])
        return self._origins(np.arange(len(cell)), kind, site)

    def _matching(self, turnouts: Factors, step: float) -> Matching:
        fleets, calls, world = list(self.fleets.values()), self.calls, self.replays.world
        timed = [k for k, own in enumerate(fleets) if own.trips is not None]
        groups = [[k for k in timed if self.groups.iloc[k] == name] for name in self.adjustable]
        is_timed = calls["vehicle"].isin([fleets[k].name for k in timed])
        table = calls[["cell"]].assign(
            minutes=calls["minutes"].where(is_timed),
            hour=(calls["clock"] // 60 % 24).astype(int),
            spell=(calls["clock"] // _SPELL).astype(int),
            group=pd.Index(self.adjustable).get_indexer(calls["vehicle"].map(self.groups)),
            **{"class": pd.Index(list(self.fitted.classes)).get_indexer(calls["class"])},
        )
        usual = self._usual()
        # The busiest stations, since a list of candidates may put a vehicle at thousands.
        stations = pd.Series(usual.site).value_counts().index.to_numpy()[:_MOST_STATIONS]
        blend = blend_weights(world.xy[world.points()], world.xy[world.places.sites[stations]])
        sizes = {CLASS: len(self.fitted.classes), HOUR: 24, PLACE: len(stations)}
        if all(own.turnouts is None for own in fleets):
            sizes[TURNOUT_HOUR] = 24
            sizes |= self._site_sizes()
        return Matching(fleets, groups, table, usual, blend, step, sizes, turnouts)

    def _site_sizes(self) -> dict[str, int]:
        sites = self.fitted.files.sites
        return {} if sites.has("turnout_factor") or len(sites) > _MOST_SITES else {SITE: len(sites)}

    def _logged(self) -> Origins:
        """The origins of the timed calls whose station the log shows."""
        calls = self.calls.reset_index(drop=True).dropna(subset=["station", "minutes"])
        kind = pd.Index(list(self.fleets)).get_indexer(calls["vehicle"])
        logged = self._origins(calls.index.to_numpy(), kind, calls["station"].to_numpy(int))
        return logged.take(logged.cost > 0)  # or else a first responder's station came first

    def _origins(self, call: np.ndarray, kind: np.ndarray, site: np.ndarray) -> Origins:
        cell, ones = self.calls["cell"].to_numpy()[call], np.ones(len(call))
        cost = np.choose(kind, [own.costs[site, cell] for own in self.fleets.values()])
        return Origins(call, kind, site, np.nan_to_num(cost, posinf=0), ones, 0 * ones)

    def _write(self, matching: Matching) -> None:
        """Put the curves and the factors into `fitted`, in place of any earlier ones."""
        fitted = self.fitted
        factors = {name: np.exp(values).round(2) for name, values in matching.all_factors().items()}
        hourly = {name: factors[name].tolist() for name in (HOUR, TURNOUT_HOUR) if name in factors}
        for fleet, curve in zip(matching.fleets, matching.curves, strict=True):
            fleet.take_curve(curve)
            fleet.keys.turnout_by_hour = hourly.get(TURNOUT_HOUR)
        for number, keys in enumerate(fitted.classes.values()):
            keys.pop("speed_factor", None)
            if CLASS in factors:
                keys["speed_factor"] = (float(factors[CLASS][number]), SHRUNK)
        fitted.speed_by_hour, fitted.local_speed = hourly.get(HOUR), None
        if PLACE in factors:
            fitted.local_speed = np.exp(matching.blend @ matching.factors[PLACE]).round(2)
        if not fitted.files.sites.has("turnout_factor"):
            fitted.turnout_factors = factors.get(SITE)

    def _note_assumptions(self) -> None:
        if self.fitted.turnout_factors is not None:
            self.fitted.assume("A site at which the log shows no vehicle has the usual turnout.")
        if self._main.keys.unavailable:
            self.fitted.assume(f"A vehicle is unavailable for {ABSENCE} at a time.")
