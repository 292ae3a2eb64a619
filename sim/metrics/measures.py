"""The ways in which a metric comes from records. Each brings the interval that suits it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.feasibility import has_costs, plan_cost
from scenarios.units import HOUR
from scenarios.world import World
from sim.metrics import intervals, remote, zones
from sim.metrics.deliveries import Deliveries, penalty_step
from sim.metrics.estimates import POSITIVE, SHARE, Bounds, Estimate, poisson_margin, ratio
from sim.metrics.sample import BY_TIME, Sample, Values, in_time, waited

Condition = Callable[[World], bool]
_PLENTY_OF_JOBS = 100


def always(_: World) -> bool:
    """The condition that every scenario meets."""
    return True


def has_calls(world: World) -> bool:
    """Whether incidents arise."""
    return any(incidents.rate for incidents in world.settings.incidents.values())


class Measure:
    """How a metric is estimated."""

    interval = "Student's"  # its method, as the reference page names it

    def applies(self, sample: Sample) -> bool:
        """Whether the sample has this figure."""
        return True

    def estimate(self, sample: Sample) -> Estimate:
        """The figure of each of the sample's groups."""
        raise NotImplementedError


@dataclass(frozen=True)
class ShareOf(Measure):
    """The share of incidents for which something holds. Those with NaN are left out."""

    values: Values
    possible: Condition = always  # elsewhere the share is 0 for certain
    interval = "share"

    def estimate(self, sample: Sample) -> Estimate:
        cases, events = sample.sums(self.values)
        if not events.any() and not self.possible(sample.model.world):
            return ratio(events, cases, SHARE)
        return intervals.share(events, cases, sample.busy_period.calls)


@dataclass(frozen=True)
class MeanOf(Measure):
    """A mean time over the incidents that have one."""

    values: Values
    due: Values | None = None  # the incidents that should have one, if not all
    unseen: Callable[[Sample], intervals.Sizes] = lambda sample: sample.busy_period.minutes
    includes_response: bool = False  # so that a remote place may add much to it
    interval = "mean"

    def estimate(self, sample: Sample) -> Estimate:
        sums = sample.sums(self.values, powers=4)
        missed = remote.missed_minutes(sample) if self.includes_response and sums.any() else 0.0
        return intervals.mean(sums, self.unseen(sample), missed)


@dataclass(frozen=True)
class QuantileOf(Measure):
    """A quantile of a time, over all incidents but those that are called off."""

    values: Values
    level: float
    interval = "quantile"

    def estimate(self, sample: Sample) -> Estimate:
        # Only as far as the calls beyond the quantile waited do they come in busy periods.
        cases, delayed = sample.sums(waited).sum(axis=1)
        queued = np.minimum(delayed / np.maximum(cases, 1) / (1 - self.level), 1)
        cluster = 1 + (sample.busy_period.calls - 1) * queued
        return sample.ranking(self.values).quantile(self.level, cluster)


@dataclass(frozen=True)
class DutyShare(Measure):
    """The share of their time on duty that vehicles have booked under a field."""

    field: str
    only_with_time_off: bool = False
    interval = "duty"

    def applies(self, sample: Sample) -> bool:
        return sample.by in ("all", "vehicle", "site", *BY_TIME)

    def estimate(self, sample: Sample) -> Estimate:
        booked, on_duty = sample.vehicle_time(self.field), sample.vehicle_time("on_duty")
        plain, jobs = ratio(booked, on_duty, SHARE), sample.incidents.sum(axis=0)
        time_off = any(run.vehicles["off_time"].any() for run in sample.runs)
        impossible = self.only_with_time_off and not time_off
        if impossible or not jobs.any():
            unknown = not impossible and not booked.any() and has_calls(sample.model.world)
            return replace(plain, margins=np.full((2, sample.size), np.nan)) if unknown else plain
        busy, half = sample.vehicle_time("busy_time").sum(axis=0), plain.student()
        job = np.where(jobs > 0, busy / np.maximum(jobs, 1), busy.sum() / max(jobs.sum(), 1))
        job = np.minimum(job, 4 * busy.sum() / max(jobs.sum(), 1))  # support is seldom first
        with np.errstate(invalid="ignore", divide="ignore"):
            step = job / on_duty.sum(axis=0)
        up = np.where(booked.sum(axis=0) < _PLENTY_OF_JOBS * job, poisson_margin(half, step), half)
        return replace(plain, margins=np.array([half, up]), step=step)


class _OverTime(Measure):
    def applies(self, sample: Sample) -> bool:
        return sample.by in BY_TIME


class CallRate(_OverTime):
    """The calls in an hour."""

    interval = "count"

    def estimate(self, sample: Sample) -> Estimate:
        hours = sample.vehicle_time("measured") / HOUR
        with np.errstate(divide="ignore"):
            return ratio(sample.incidents, hours).in_steps(1 / hours.sum(axis=0))


@dataclass(frozen=True)
class Vehicles(_OverTime):
    """The mean number of vehicles whose time is booked under a field."""

    field: str

    def estimate(self, sample: Sample) -> Estimate:
        return ratio(sample.vehicle_time(self.field), sample.vehicle_time("measured"))


class _OfZones(Measure):
    def applies(self, sample: Sample) -> bool:
        return sample.plan is not None and bool(sample.incidents.any())


class WorstZone(_OfZones):
    """The lowest of the zones' shares on time."""

    interval = "worst zone"

    def find(self, sample: Sample) -> tuple[int | None, Estimate]:
        """The zone, and its share."""
        own = sample.by_zone
        calls, met = own.sums(in_time)
        return zones.worst_zone(met, calls, own.busy_period.calls)

    def estimate(self, sample: Sample) -> Estimate:
        return self.find(sample)[1].as_group()


class ZoneSpread(_OfZones):
    """How far the zones' shares on time lie apart."""

    interval = "spread"

    def estimate(self, sample: Sample) -> Estimate:
        calls, met = sample.by_zone.sums(in_time)
        return zones.zone_spread(met, calls).as_group()


@dataclass(frozen=True)
class OfDeliveries(Measure):
    """A figure of each run's relief deliveries."""

    value: Callable[[Deliveries], float]
    bounds: Bounds = POSITIVE
    by_load: bool = False  # a share of the demand, which each load is in or out of by its timing
    step: Callable[[Sequence[Deliveries]], float] | None = None  # or what one untimely load adds

    @property
    def interval(self) -> str:  # type: ignore[override]
        """The name of the method."""
        return "loads" if self.by_load or self.step else Measure.interval

    def applies(self, sample: Sample) -> bool:
        return bool(sample.model.world.scenario.relief) and sample.by == "all"

    def estimate(self, sample: Sample) -> Estimate:
        runs = sample.deliveries
        plain = Estimate(np.array([[self.value(own)] for own in runs], float), self.bounds)
        if self.step:
            return _in_steps(plain, self.step(runs))
        if not self.by_load or all(np.array_equal(r.arrived, runs[0].arrived) for r in runs):
            return plain  # nothing was left to chance
        load = np.concatenate([own.kg for own in runs]).mean()
        return _in_steps(plain, load / runs[0].demand)


def _in_steps(plain: Estimate, step: float) -> Estimate:
    """Allows for rare events, each of which would move one replication's figure by a step."""
    return plain.in_steps(np.array([step / len(plain.values)])) if step else plain


class TotalCost(Measure):
    """The plan's sites and vehicles, plus any operating cost."""

    interval = "loads"

    def applies(self, sample: Sample) -> bool:
        world = sample.model.world
        return sample.plan is not None and bool(world.scenario.relief or has_costs(world))

    def estimate(self, sample: Sample) -> Estimate:
        assert sample.plan is not None
        cost = np.full(len(sample.runs), plan_cost(sample.model.world, sample.plan))
        if not sample.model.world.scenario.relief:
            return Estimate(cost, POSITIVE).as_group()
        cost += [own.operating_cost for own in sample.deliveries]
        return _in_steps(Estimate(cost, POSITIVE).as_group(), penalty_step(sample.deliveries))
