"""One plan's replications, with their incidents and vehicles sorted into groups."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.plan import Plan
from sim.metrics.deliveries import Deliveries
from sim.metrics.intervals import Ranking
from sim.metrics.tallies import (
    BY_TIME,
    Grouping,
    Tallies,
    Values,
    group_count,
    group_names,
    incident_groups,
    vehicle_groups,
)
from sim.model import Model
from sim.records import Records

__all__ = ["BY_TIME", "Grouping", "Sample", "Values", "group_names", "incident_groups"]

_BUSIEST = 0.8  # above this utilisation, busy periods are too common to go unseen


class BusyPeriod(NamedTuple):
    """What one spell with every vehicle busy does to each group."""

    calls: np.ndarray  # that have to wait
    minutes: np.ndarray  # that they wait in all


def response(_: Model, run: Records) -> np.ndarray:
    """The minutes from each call to the first arrival."""
    return run.response


def wait(_: Model, run: Records) -> np.ndarray:
    """Each call's minutes in the queue."""
    return run.wait


def waited(_: Model, run: Records) -> np.ndarray:
    """Whether each call spent any time there."""
    return run.wait > 0


def in_time(_: Model, run: Records) -> np.ndarray:
    """Whether each call that needed a response had one within its target."""
    return run.if_needed(run.on_time)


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
        tallies: Tallies | None = None,
    ) -> None:
        self.model, self.runs, self.by, self.plan, self.stage = model, runs, by, plan, stage
        self.names, self.size = group_names(model, by), group_count(model, by)
        self.tallies = tallies or Tallies(model, runs)

    def regrouped(self, by: Grouping) -> "Sample":
        """The same runs in other groups. What has been added up is shared."""
        return Sample(self.model, self.runs, by, tallies=self.tallies)

    @property
    def incidents(self) -> np.ndarray:
        """How many incidents each group had."""
        return self.tallies.incidents(self.by)

    @cached_property
    def deliveries(self) -> list[Deliveries]:
        """Each run's relief deliveries, of one stage or of all."""
        return [Deliveries(self.model, run, self.stage) for run in self.runs]

    @cached_property
    def by_zone(self) -> "Sample":
        """The same runs, by zone."""
        return self.regrouped("zone")

    def sums(self, values: Values, powers: int = 2) -> np.ndarray:
        """The count of the values that are not NaN, their sum, and the sums of further powers."""
        return self.tallies.sums(values, powers, self.by)

    def ranking(self, values: Values) -> Ranking:
        """Some values in order. An incident without one ranks last, unless it is called off."""
        return self.tallies.ranking(values, self.by)

    def vehicle_time(self, field: str) -> np.ndarray:
        """The minutes that each group's vehicles have booked under a field, or `on_duty`."""
        if self.by in BY_TIME:
            weeks = np.array([run.week.minutes[field] for run in self.runs if run.week])
            return weeks.reshape(-1, 7, 24).sum(axis=1 if self.by == "hour" else 2)
        owners = vehicle_groups(self.runs[0], self.by)
        if field == "on_duty":
            measured = np.bincount(owners, minlength=self.size) * self.model.calendar.measured
            return measured - self.vehicle_time("off_time")
        return self.vehicle_sums(run.vehicles[field] for run in self.runs)

    def vehicle_sums(self, values: Iterable[np.ndarray]) -> np.ndarray:
        """Each group's sum of a value that each vehicle has in each run."""
        owners = vehicle_groups(self.runs[0], self.by)
        return np.array([np.bincount(owners, own, self.size) for own in values])

    @cached_property
    def busy_period(self) -> BusyPeriod:
        """From queueing theory, since a run may have seen none.

        While all vehicles of a type are busy, they work like one fast server. The sizes are those
        of that M/M/1 queue as a waiting call finds them: the variance of a sum over its mean.
        """
        types = self.regrouped("vehicle")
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

        met = self._met_by(types)
        mix = met / np.maximum(met.sum(axis=1, keepdims=True), 1)
        part = met / np.maximum(met.sum(axis=0), 1)  # a group has only its part of a busy period
        return BusyPeriod(
            np.floor(1 + (mix * part) @ (calls - 1)),
            mix @ one_wait + (mix * part) @ (minutes - one_wait),
        )

    def _met_by(self, types: "Sample") -> np.ndarray:
        """The incidents as [group, the type that was first there]."""
        totals = types.incidents.sum(axis=0)
        if self.size == 1:
            return totals[None]
        if np.count_nonzero(totals) == 1:
            return np.outer(self.incidents.sum(axis=0), totals > 0)
        met = np.zeros(self.size * types.size, dtype=int)
        for group, kind in zip(*map(self.tallies.groups, (self.by, "vehicle")), strict=True):
            met += np.bincount(group * types.size + kind, minlength=len(met))
        return met.reshape(self.size, types.size)


def _as_in_windows(
    types: Sample, load: np.ndarray, service: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Vehicles' time is booked for the whole run, which understates the strain in a stress's
    windows. The calls that waited there show it: in M/M/1, their share is the load."""
    calls, delayed = types.sums(waited).sum(axis=1)
    minutes = types.sums(wait)[1].sum(axis=0)
    load = np.clip(delayed / np.maximum(calls, 1), load, _BUSIEST)
    return load, np.maximum(service, minutes / np.maximum(delayed, 1) * (1 - load))


def _measured_share(model: Model) -> float:
    """The part of a run whose incidents are scored: under a stress, its windows."""
    if model.stress.lasting:
        return 1.0
    return min(float(np.diff(model.stress.windows).sum()) / (model.calendar.horizon or 1), 1) or 1.0
