"""Sums and rankings of one plan's incidents by group, made one replication at a time.

Nothing here holds an array for every replication, so the records may stay on their shelf.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from scenarios.schema.shifts import WEEKDAYS
from sim.metrics.intervals import Ranking, power_sums
from sim.metrics.ranks import fetched, sorted_keys
from sim.model import Model
from sim.records import Records
from sim.shelf import Fetch, Shelf

Grouping = Literal["all", "class", "vehicle", "site", "zone", "hour", "weekday"]
BY_TIME: tuple[Grouping, ...] = ("hour", "weekday")
Values = Callable[[Model, Records], np.ndarray]  # one for each incident
_REMEMBERED = 4  # sums, since neighbouring metrics share theirs


def group_names(model: Model, by: Grouping) -> np.ndarray:
    """The names of a grouping's groups."""
    if by == "zone":
        return model.world.places.zones
    names: dict[str, Iterable[str]] = {"class": model.world.settings.incidents, "all": ["all"]}
    names |= {"vehicle": model.kind_number, "site": model.site_number}
    names |= {"hour": map(str, range(24)), "weekday": WEEKDAYS}
    return np.array(list(names[by]), dtype=object)


def incident_groups(model: Model, run: Records, by: Grouping) -> np.ndarray:
    """Each incident's group. It belongs to the vehicle and site that reached it first; if nobody
    did, to one group more."""
    if by == "class":
        return run.category
    if by == "zone":
        return model.world.places.zone.take(run.place)
    if by == "all":
        return np.zeros(len(run.time), dtype=int)
    if by in BY_TIME:
        assert run.week is not None
        return (run.week.calendar.hour if by == "hour" else run.week.calendar.weekday)(run.time)
    nobody = len(model.kind_number if by == "vehicle" else model.site_number)
    return np.append(vehicle_groups(run, by), nobody).take(run.vehicle)


def vehicle_groups(run: Records, by: Grouping) -> np.ndarray:
    """Each vehicle's group."""
    if by == "all":
        return np.zeros(len(run.vehicles), dtype=int)
    return run.vehicles["kind" if by == "vehicle" else "site"]


def group_count(model: Model, by: Grouping) -> int:
    """How many groups there are, with that of the incidents that nobody reached."""
    return len(group_names(model, by)) + (by in ("vehicle", "site"))


class Tallies:
    """What is asked of one of the groupings that are `together` is worked out for them all."""

    def __init__(
        self, model: Model, runs: Sequence[Records], together: Iterable[Grouping] = ()
    ) -> None:
        self.model, self.runs, self._shelf = model, runs, Shelf()
        self._together = list(dict.fromkeys(map(self._plain, together)))
        self._groups: dict[Grouping, tuple[list[Fetch], np.ndarray]] = {}
        self._sums: dict[tuple[Values, int], dict[Grouping, np.ndarray]] = {}
        self._rankings: dict[tuple[Values, Grouping], Ranking] = {}

    def _plain(self, by: Grouping) -> Grouping:
        return "all" if group_count(self.model, by) == 1 else by

    def _with_others(self, by: Grouping) -> list[Grouping]:
        return self._together if by in self._together else [by]

    def _grouped(self, by: Grouping) -> tuple[list[Fetch], np.ndarray]:
        if by not in self._groups:
            size, fetches, counts = group_count(self.model, by), [], []
            for run in self.runs:
                group = incident_groups(self.model, run, by)
                counts.append(np.bincount(group, minlength=size) if size != 1 else [len(group)])
                fetches.append(self._shelf.put(group.astype(np.min_scalar_type(-size))))
            self._groups[by] = fetches, np.array(counts)
        return self._groups[by]

    def groups(self, by: Grouping) -> Iterable[np.ndarray]:
        """Each incident's group, run by run."""
        return (fetch().astype(np.intp) for fetch in self._grouped(self._plain(by))[0])

    def incidents(self, by: Grouping) -> np.ndarray:
        """How many incidents each group had, as [replication, group]."""
        return self._grouped(self._plain(by))[1]

    def sums(self, values: Values, powers: int, by: Grouping) -> np.ndarray:
        """The count of the values that are not NaN, their sum, and the sums of further powers."""
        known = self._sums[values, powers] = self._sums.pop((values, powers), {})
        if len(self._sums) > _REMEMBERED:
            del self._sums[next(iter(self._sums))]
        if (by := self._plain(by)) not in known:
            known |= self._summed(values, powers, self._with_others(by))
        return known[by]

    def _summed(
        self, values: Values, powers: int, groupings: Sequence[Grouping]
    ) -> dict[Grouping, np.ndarray]:
        sums = {by: np.zeros((powers, *self.incidents(by).shape)) for by in groupings}
        several = [(sums[by], *self._grouped(by)) for by in groupings if by != "all"]
        for r, run in enumerate(self.runs):
            value = values(self.model, run)
            if "all" in sums:
                sums["all"][:, r, 0] = _whole_sums(value, powers)
            if several and (add := _adder(value, powers)):
                for own, groups, incidents in several:
                    own[:, r] = add(groups[r], incidents[r])
        return sums

    def ranking(self, values: Values, by: Grouping) -> Ranking:
        """Some values in order. An incident without one ranks last, unless it is called off."""
        if (values, by := self._plain(by)) not in self._rankings:
            self._rank(values, self._with_others(by))
        return self._rankings[values, by]

    def _rank(self, values: Values, groupings: Sequence[Grouping]) -> None:
        sizes = {by: group_count(self.model, by) for by in groupings}
        ranked: dict[Grouping, list] = {by: [] for by in groupings}
        for r, run in enumerate(self.runs):
            needed = ~called_off if (called_off := run.called_off).any() else slice(None)
            own = np.fmin(values(self.model, run)[needed], np.inf)  # NaN ranks last
            order = None if groupings == ["all"] else own.argsort()
            rising = self._shelf.put(np.sort(own) if order is None else own[order])
            for by, size in sizes.items():
                keys = None
                if by != "all" and order is not None:
                    group = self._grouped(by)[0][r]()[needed]
                    keys = self._shelf.put(sorted_keys(group.take(order), size))
                ranked[by].append(partial(fetched, rising, keys, size))
        self._rankings |= {(values, by): Ranking(own) for by, own in ranked.items()}


def _whole_sums(value: np.ndarray, powers: int) -> Sequence[float] | np.ndarray:
    if value.dtype == bool:
        return len(value), *[int(np.count_nonzero(value))] * (powers - 1)
    if (missing := np.isnan(value)).any():
        value = value.compress(~missing)
    return power_sums(value) if powers > 2 else (len(value), value.sum())


def _adder(value: np.ndarray, powers: int) -> Callable[[Fetch, np.ndarray], list] | None:
    """Adds a run's values up by group, given the groups and their sizes. None if all are NaN.

    Most figures are of rare events, so it looks only at the values that are not 0.
    """
    missing = np.flatnonzero(np.isnan(value)) if value.dtype != bool else ()
    if len(missing) == len(value):
        return None
    is_mostly_true = value.dtype == bool and 2 * np.count_nonzero(value) > len(value)
    terms: list[Any] = [None] * (powers - 1)
    if value.dtype == bool:
        at = np.flatnonzero(~value if is_mostly_true else value)
    else:
        at = np.flatnonzero(abs(value) > 0)
        own = value.take(at)
        terms = [*accumulate([own] * (powers - 1), lambda term, _: term * own)]

    def add(groups: Fetch, incidents: np.ndarray) -> list:
        size = len(incidents)
        if not len(at) and not len(missing):
            return [incidents, *[incidents * is_mostly_true] * (powers - 1)]
        every = groups()
        group = (every if len(at) == len(every) else every.take(at)).astype(np.intp)
        sums = [np.bincount(group, term, size) for term in terms]
        unknown = np.bincount(every.take(missing), minlength=size) if len(missing) else 0
        return [incidents - unknown, *(incidents - own if is_mostly_true else own for own in sums)]

    return add
