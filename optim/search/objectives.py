"""What a search can aim at, and how one simulated run is scored by it.

Goals are made from the table of metrics. Searches minimise. Whatever a plan fails to serve is
charged to it, so that no plan gains by leaving hard cases out; reports show the plain figures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.feasibility import plan_cost
from scenarios.plan import Plan
from scenarios.units import DAY
from sim.coverage import demand_rows
from sim.metrics import charges, intervals
from sim.metrics.charges import MISSED
from sim.metrics.deliveries import Deliveries
from sim.metrics.estimates import Estimate, ratio
from sim.metrics.measures import MeanOf, OfDeliveries, QuantileOf, ShareOf, TotalCost, WorstZone
from sim.metrics.metric import Metric
from sim.metrics.sample import Grouping, group_names, incident_groups
from sim.metrics.survival import ChanceOf
from sim.metrics.table import METRICS, OBJECTIVES
from sim.metrics.zones import FEWEST_CALLS, worst_zone
from sim.model import Model
from sim.records import Records

_SMALL_RUN = 100  # incidents
_TIE_BREAK = 1e-6  # of plans equally often late, the one with the shorter mean response wins
_ZONE_TIE_BREAK = 1e-3  # of plans with the same worst zone, the one less often late wins
_NEVER = 1e9  # minutes; ranks a missing response last, where infinity would not interpolate
_NEEDS = {
    "survival": 'a curve, as in survival = "de-maio"',
    "hospital-on-time": "a hospital_target",
}


@dataclass(frozen=True, eq=False)
class Trial:
    """One finished run. Under a stress with windows, it holds only the incidents in them."""

    model: Model
    plan: Plan
    records: Records

    @cached_property
    def deliveries(self) -> Deliveries:
        """The relief deliveries."""
        return Deliveries(self.model, self.records)

    @property
    def total_cost(self) -> float:
        """The plan's sites and vehicles, plus any operating cost."""
        world = self.model.world
        operating = self.deliveries.operating_cost if world.scenario.relief else 0.0
        return operating + plan_cost(world, self.plan)


@dataclass(frozen=True)
class Goal:
    """`tally` scores one run, and `estimate` makes a cost with an interval of all runs' tallies."""

    name: str
    figure: str  # its key in summaries
    tally: Callable[[Trial], float | np.ndarray]
    combine: Callable[[np.ndarray], np.ndarray] = np.asarray  # the cost in each replication
    with_interval: Callable[[np.ndarray], Estimate] | None = None

    @property
    def metric(self) -> Metric:
        """The figure's row of the table."""
        return METRICS[self.figure]

    @property
    def share(self) -> bool:
        """Whether the figure is a share to maximise, so that the cost is 1 minus it."""
        return self.metric.is_share and self.metric.better == "higher"

    def estimate(self, tallies: np.ndarray) -> Estimate:
        """The cost, with an interval that allows for rare events."""
        return (
            self.with_interval(tallies) if self.with_interval else Estimate(self.combine(tallies))
        )

    def as_figure(self, cost: float) -> float:
        """A cost in the figure's own terms."""
        return 1 - cost if self.share else cost


@dataclass(frozen=True)
class _Charging:
    """How a goal differs from its plain figure."""

    omissions: bool = False  # whatever never arrives has its price
    ranking: bool = False  # so has all else that tells plans apart; a target is not held to that

    def omitted(self, trial: Trial) -> np.ndarray:
        """How many times each incident is charged."""
        if not self.omissions:
            return np.zeros(len(trial.records.time), dtype=np.int8)
        return charges.omissions(trial.model, trial.records, count_unserved=self.ranking)

    def known(self, costs: np.ndarray) -> np.ndarray:
        """A search needs a cost even where there is no figure."""
        return np.nan_to_num(costs) if self.omissions else costs


def goal_names(model: Model) -> list[str]:
    """The objectives that make sense for a scenario, its default first."""
    rows = OBJECTIVES.items()
    return [name for name, row in rows if row.objective and row.objective.offered(model.world)]


def goal(model: Model, name: str, *, break_ties: bool = True) -> Goal:
    """The objective of this name.

    Without `break_ties` it is fit to be held to a target: where every call that is reached gets
    all that it needs, a share is exactly its figure.
    """
    if name not in (known := goal_names(model)):
        remedy = suggest(name, known)
        if name in _NEEDS and model.world.settings.incidents:
            remedy = f"give an incident class {_NEEDS[name]}, or {remedy}"
        raise InputError(f"option objective: '{name}' is none of this scenario's; {remedy}")
    return _goal(model, name, OBJECTIVES[name], _Charging(omissions=True, ranking=break_ties))


def figure_goal(model: Model, figure: str) -> Goal:
    """A metric as a report shows it, with no charge. It is NaN where there is none."""
    row = METRICS[figure]
    return _goal(model, row.objective.name if row.objective else figure, row, _Charging())


def plain_goal(model: Model, aim: Goal) -> Goal:
    """The figure behind an objective."""
    return figure_goal(model, aim.figure)


def guard_goals(model: Model) -> list[Goal]:
    """Each share of the work that a plan could leave out in this scenario."""
    world, found = model.world, []
    for name in dict.fromkeys(name for row in METRICS.values() for name in row.leaves_out):
        measure = METRICS[name].measure
        if isinstance(measure, ShareOf):
            if world.settings.incidents and measure.possible(world):
                found.append(_share_goal(name, METRICS[name], measure, _Charging(), nothing=0.0))
        elif world.scenario.relief:
            found.append(figure_goal(model, name))
    return found


def left_out_goal(model: Model, aim: Goal) -> Goal:
    """The share of the work that a search charges for, and the plain figure does not show."""
    if "relief_unmet" in aim.metric.leaves_out and model.world.scenario.relief:
        return figure_goal(model, "relief_unmet")
    if aim.share and all(guard.figure != "support_missing" for guard in guard_goals(model)):
        return figure_goal(model, "no_hospital")  # a call without a response is already late

    def left_out(model: Model, run: Records) -> np.ndarray:
        return (charges.omissions(model, run) > 0) | (np.isnan(run.response) & ~run.called_off)

    return _share_goal("left-out", METRICS["left_out"], ShareOf(left_out), _Charging())


def group_goal(model: Model, by: Grouping) -> Goal:
    """The share late in each zone or class. Its costs are [replication, group]."""
    size = len(group_names(model, by))

    def tally(trial: Trial) -> np.ndarray:
        group = incident_groups(trial.model, trial.records, by)
        late = np.bincount(group[trial.records.late], minlength=size)
        return np.array(
            [late, np.bincount(group, ~trial.records.called_off, size)], dtype=np.float32
        )

    def counts(tallies: np.ndarray) -> np.ndarray:
        return tallies.swapaxes(0, 1).astype(float)

    return Goal(
        f"by-{by}",
        "on_time",
        tally,
        lambda tallies: ratio(*counts(tallies)).values,
        lambda tallies: intervals.share(*counts(tallies)),
    )


def _goal(model: Model, name: str, row: Metric, charging: _Charging) -> Goal:
    match row.measure:
        case ShareOf():
            return _share_goal(name, row, row.measure, charging)
        case ChanceOf():
            return _chance_goal(name, row, row.measure, charging)
        case MeanOf():
            return _mean_goal(name, row, row.measure, charging)
        case QuantileOf():
            return _quantile_goal(name, row, row.measure, charging)
        case WorstZone():
            return _worst_zone_goal(model, name, row, charging)
    if (
        charging.omissions
        and row.objective
        and row.objective.charge
        and model.world.settings.relief
    ):
        charged = row.objective.charge(model)
        return Goal(name, row.name, lambda trial: charged(trial.deliveries, trial.total_cost))
    if isinstance(measure := row.measure, OfDeliveries):
        flip = row.is_share and row.better == "higher"
        return Goal(name, row.name, lambda t: abs(flip - measure.value(t.deliveries)))
    if isinstance(measure, TotalCost):
        return Goal(name, row.name, lambda trial: trial.total_cost)
    raise NotImplementedError(f"a search cannot tally {row.name}")


def _response_minutes(run: Records) -> float:
    """A call that is called off has no response, and must not pay for one that never came."""
    return np.fmin(run.response, MISSED).sum() - MISSED * np.count_nonzero(run.called_off)


def _share_goal(
    name: str, row: Metric, measure: ShareOf, charging: _Charging, nothing: float = np.nan
) -> Goal:
    """A share of all replications' incidents, so that a quiet replication counts for little."""
    nothing = 0.0 if charging.omissions else nothing

    def tally(trial: Trial) -> np.ndarray:
        values = measure.values(trial.model, trial.records)
        values = values if values.dtype == bool else values[~np.isnan(values)]
        events = np.count_nonzero(values)
        cost = float(len(values) - events if row.better == "higher" else events)
        if charging.omissions:
            cost += charging.omitted(trial).sum()
        if charging.ranking:
            cost += _TIE_BREAK * _response_minutes(trial.records)
        return np.array([cost, len(values)], dtype=float)

    return Goal(
        name,
        row.name,
        tally,
        lambda tallies: np.nan_to_num(ratio(*tallies.T).values, nan=nothing, posinf=1),
        lambda tallies: intervals.share(*tallies.T),
    )


def _chance_goal(name: str, row: Metric, measure: ChanceOf, charging: _Charging) -> Goal:
    """The chance of a bad outcome. Omissions count in every class, with a curve or without."""

    def tally(trial: Trial) -> np.ndarray:
        chances = measure.values(trial.model, trial.records)
        sums = intervals.power_sums(1 - chances[~np.isnan(chances)])
        sums[1:] += charging.omitted(trial).sum()
        if charging.ranking:
            sums[1] += _TIE_BREAK * _response_minutes(trial.records)
        return sums

    return _goal_of_sums(name, row, tally, charging)


def _mean_goal(name: str, row: Metric, measure: MeanOf, charging: _Charging) -> Goal:
    def tally(trial: Trial) -> np.ndarray:
        times = measure.values(trial.model, trial.records)
        if not charging.omissions:
            return intervals.power_sums(times[~np.isnan(times)])
        run = trial.records
        due = times[measure.due(trial.model, run) if measure.due else ~run.called_off]
        sums = intervals.power_sums(np.where(np.isnan(due), MISSED, due))
        return sums + charging.omitted(trial).sum() * np.array([0, MISSED, MISSED**2, MISSED**3])

    return _goal_of_sums(name, row, tally, charging)


def _goal_of_sums(
    name: str, row: Metric, tally: Callable[[Trial], np.ndarray], charging: _Charging
) -> Goal:
    """The mean of some values, whose count and sums of powers each run tallies."""
    return Goal(
        name,
        row.name,
        tally,
        lambda tallies: charging.known(ratio(tallies[:, 1], tallies[:, 0]).values),
        lambda tallies: intervals.mean(tallies.T),
    )


def _quantile_goal(name: str, row: Metric, measure: QuantileOf, charging: _Charging) -> Goal:
    """A quantile ignores what happens beyond it, so in a ranking omissions are charged on top."""
    never = MISSED if charging.omissions else _NEVER

    def tally(trial: Trial) -> np.ndarray:
        """The count, the omissions and the quantile; and of a small run, the times themselves."""
        times, omitted = measure.values(trial.model, trial.records), charging.omitted(trial)
        times = np.where(np.isnan(times), never, times) + float(MISSED) * omitted
        times = times[~trial.records.called_off]
        own = np.quantile(times, measure.level) if len(times) else np.nan
        tally = np.full(3 + _SMALL_RUN, np.nan)
        tally[:3] = len(times), omitted.sum() * charging.ranking, own
        if len(times) <= _SMALL_RUN:
            tally[3 : 3 + len(times)] = times
        return tally

    def combine(tallies: np.ndarray) -> np.ndarray:
        """The quantile of a few calls errs low, so small runs are taken together."""
        (counts, omitted, own), times = tallies[:, :3].T, tallies[:, 3:]
        if not counts.any():
            return charging.known(own)
        small = counts.max() <= _SMALL_RUN
        centre = np.nanquantile(times, measure.level) if small else np.nanmean(own)
        costs = centre + np.nan_to_num(own - np.nanmean(own))
        if costs.max() > _NEVER / 1000:
            return costs * np.nan
        return costs + MISSED * ratio(omitted, counts).values

    return Goal(name, row.name, tally, combine)


def _worst_zone_goal(model: Model, name: str, row: Metric, charging: _Charging) -> Goal:
    """In a ranking, omissions in any zone are charged on top."""
    counted = _zones_with_enough_calls(model)

    def tally(trial: Trial) -> np.ndarray:
        """The misses and the calls of each zone; then the omissions and calls of all."""
        zone, omitted = incident_groups(trial.model, trial.records, "zone"), charging.omitted(trial)
        misses, calls = trial.records.late + omitted, ~trial.records.called_off
        both = [np.bincount(zone, weights, len(counted))[counted] for weights in (misses, calls)]
        return np.column_stack([both, [omitted.sum(), calls.sum()]]).astype(np.float32)

    def combine(tallies: np.ndarray) -> np.ndarray:
        misses, calls = tallies.swapaxes(0, 1).astype(float)
        shares = np.nan_to_num(ratio(misses, calls).values)
        worst = shares[:, shares[:, :-1].mean(axis=0).argmax()]
        overall = misses[:, :-1].sum(axis=1) / np.maximum(calls[:, :-1].sum(axis=1), 1)
        return worst + charging.ranking * (shares[:, -1] + _ZONE_TIE_BREAK * overall)

    def with_interval(tallies: np.ndarray) -> Estimate:
        misses, calls = tallies[..., :-1].swapaxes(0, 1).astype(float)
        margins = worst_zone(np.maximum(calls - misses, 0), calls)[1].complement().reach()
        return Estimate(combine(tallies), row.bounds, margins)

    return Goal(name, row.name, tally, combine, with_interval)


def _zones_with_enough_calls(model: Model) -> np.ndarray:
    """The zones that expect enough calls in the report to be named the worst there."""
    world, rows, run = model.world, demand_rows(model.world), model.world.settings.run
    needed = 1 - np.array([c.stand_down.share for c in world.settings.incidents.values()])
    rates = rows.rate * needed[rows.category]
    rates = np.bincount(world.places.zone[rows.place], rates, len(world.places.zones))
    enough = rates * run.duration * run.replications >= FEWEST_CALLS
    if not enough.any():
        days = np.ceil(FEWEST_CALLS / rates.max() / run.replications / DAY)
        raise InputError(
            f"option objective: no zone expects the {FEWEST_CALLS} calls that it takes to name the "
            f"worst zone; give a duration of {days:.0f} d or more, or more replications"
        )
    return enough
