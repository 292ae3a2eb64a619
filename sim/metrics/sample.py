"""One plan's replications, with their incidents and vehicles sorted into groups."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from scenarios.plan import Plan
from scenarios.schema.shifts import WEEKDAYS
from sim.metrics.deliveries import Deliveries
from sim.metrics.intervals import Ranking, power_sums
from sim.model import Model
from sim.records import Records

Grouping = Literal["all", "class", "vehicle", "site", "zone", "hour", "weekday"]
BY_TIME: tuple[Grouping, ...] = ("hour", "weekday")
Values = Callable[[Model, Records], np.ndarray]  # one for each incident
_BUSIEST = 0.8  # above this utilisation, busy periods are too common to go unseen


class BusyPeriod(NamedTuple):
    """What one spell with every vehicle busy does to each group."""

    calls: np.ndarray  # that have to wait
    minutes: np.ndarray  # that they wait in all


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
        return model.world.places.zone[run.place]
    if by == "all":
        return np.zeros(len(run.time), dtype=int)
    if by in BY_TIME:
        assert run.week is not None
        return (run.week.calendar.hour if by == "hour" else run.week.calendar.weekday)(run.time)
    nobody = len(model.kind_number if by == "vehicle" else model.site_number)
    return np.append(_vehicle_groups(run, by), nobody)[run.vehicle]


def _vehicle_groups(run: Records, by: Grouping) -> np.ndarray:
    if by == "all":
        return np.zeros(len(run.vehicles), dtype=int)
    return run.vehicles["kind" if by == "vehicle" else "site"]


def same_runs(ours: Sequence[Records], theirs: Sequence[Records]) -> bool:
    """Whether nothing at all sets two sets of runs apart, not even an idle vehicle."""

    def marks(run: Records) -> list[np.ndarray]:
        fleet = [run.vehicles[field] for field in ("site", "busy_time", "off_time")]
        return [run.response, run.vehicle, run.to_hospital, run.deliveries["arrived"], *fleet]

    return all(
        np.array_equal(a, b, equal_nan=True)
        for runs in zip(ours, theirs, strict=True)
        for a, b in zip(*map(marks, runs), strict=True)
    )


class Sample:
    """What the table's measures read. Sums are [replication, group]."""

    def __init__(
        self,
        model: Model,
        runs: Sequence[Records],
        by: Grouping = "all",
        *,
        plan: Plan | None = None,
        stage: int | None = None,
    ) -> None:
        self.model, self.runs, self.by, self.plan, self.stage = model, runs, by, plan, stage
        self.names = group_names(model, by)
        self.size = len(self.names) + (by in ("vehicle", "site"))
        self.groups = [incident_groups(model, run, by) for run in runs]
        self._rankings: dict[Values, Ranking] = {}

    @cached_property
    def incidents(self) -> np.ndarray:
        """How many incidents each group had."""
        return np.array([np.bincount(group, minlength=self.size) for group in self.groups])

    @cached_property
    def deliveries(self) -> list[Deliveries]:
        """Each run's relief deliveries, of one stage or of all."""
        return [Deliveries(self.model, run, self.stage) for run in self.runs]

    @cached_property
    def by_zone(self) -> "Sample":
        """The same runs, by zone."""
        return Sample(self.model, self.runs, "zone")

    def sums(self, values: Sequence[np.ndarray], powers: int = 2) -> np.ndarray:
        """The count of the values that are not NaN, their sum, and the sums of further powers."""
        sums = np.zeros((powers, len(values), self.size))
        for run, (value, group) in enumerate(zip(values, self.groups, strict=True)):
            if value.dtype != bool:
                known = ~np.isnan(value)
                value, group = value[known], group[known]
            if self.size == 1:
                own = power_sums(value) if powers > 2 else (len(value), value.sum())
                sums[:, run, 0] = own
                continue
            term = np.ones(len(value))
            for power in range(powers):
                sums[power, run], term = np.bincount(group, term, self.size), term * value
        return sums

    def ranking(self, values: Values) -> Ranking:
        """Some values in order. An incident without one ranks last, unless it is called off."""
        if values not in self._rankings:
            ranked, groups = [], []
            for run, group in zip(self.runs, self.groups, strict=True):
                needed = ~run.called_off if run.called_off.any() else slice(None)
                own = values(self.model, run)[needed]
                ranked.append(np.where(np.isnan(own), np.inf, own))
                groups.append(group[needed])
            self._rankings[values] = Ranking(ranked, groups, self.size)
        return self._rankings[values]

    def vehicle_time(self, field: str) -> np.ndarray:
        """The minutes that each group's vehicles have booked under a field, or `on_duty`."""
        if self.by in BY_TIME:
            weeks = np.array([run.week.minutes[field] for run in self.runs if run.week])
            return weeks.reshape(-1, 7, 24).sum(axis=1 if self.by == "hour" else 2)
        owners = _vehicle_groups(self.runs[0], self.by)
        if field == "on_duty":
            measured = np.bincount(owners, minlength=self.size) * self.model.calendar.measured
            return measured - self.vehicle_time("off_time")
        return self.vehicle_sums([run.vehicles[field] for run in self.runs])

    def vehicle_sums(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Each group's sum of a value that each vehicle has in each run."""
        owners = _vehicle_groups(self.runs[0], self.by)
        return np.array([np.bincount(owners, own, self.size) for own in values])

    @cached_property
    def busy_period(self) -> BusyPeriod:
        """From queueing theory, since a run may have seen none.

        While all vehicles of a type are busy, they work like one fast server. The sizes are those
        of that M/M/1 queue as a waiting call finds them: the variance of a sum over its mean.
        """
        types = self if self.by == "vehicle" else Sample(self.model, self.runs, "vehicle")
        busy, on_duty = (types.vehicle_time(f).sum(axis=0) for f in ("busy_time", "on_duty"))
        fleet = np.bincount(self.runs[0].vehicles["kind"], minlength=types.size)
        load = np.minimum(busy / np.maximum(on_duty, 1), _BUSIEST)
        jobs = np.maximum(types.incidents.sum(axis=0), 1) / _measured_share(self.model)
        service = busy / jobs / np.maximum(fleet, 1)
        if not self.model.stress.lasting:
            load, service = _as_in_windows(types, load, service)
        calls = (1 + load) / (1 - load) ** 2 + load / (1 - load)
        minutes = service * (2 + 5 * load - 4 * load**2 + load**3) / (1 - load) ** 3
        one_wait = 2 * service / (1 - load)

        pairs = np.concatenate(self.groups) * types.size + np.concatenate(types.groups)
        met = np.bincount(pairs, minlength=self.size * types.size).reshape(self.size, types.size)
        mix = met / np.maximum(met.sum(axis=1, keepdims=True), 1)
        part = met / np.maximum(met.sum(axis=0), 1)  # a group has only its part of a busy period
        return BusyPeriod(
            np.floor(1 + (mix * part) @ (calls - 1)),
            mix @ one_wait + (mix * part) @ (minutes - one_wait),
        )


def _as_in_windows(
    types: Sample, load: np.ndarray, service: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Vehicles' time is booked for the whole run, which understates the strain in a stress's
    windows. The calls that waited there show it: in M/M/1, their share is the load."""
    calls, waited = types.sums([run.wait > 0 for run in types.runs]).sum(axis=1)
    minutes = types.sums([run.wait for run in types.runs])[1].sum(axis=0)
    load = np.clip(waited / np.maximum(calls, 1), load, _BUSIEST)
    return load, np.maximum(service, minutes / np.maximum(waited, 1) * (1 - load))


def _measured_share(model: Model) -> float:
    """The part of a run whose incidents are scored: under a stress, its windows."""
    if model.stress.lasting:
        return 1.0
    return min(float(np.diff(model.stress.windows).sum()) / (model.calendar.horizon or 1), 1) or 1.0
