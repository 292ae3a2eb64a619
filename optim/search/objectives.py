"""What a search can aim at, and how one simulated run is scored by it.

Searches minimise. Whatever a plan fails to serve is charged to it, so that no plan gains by
leaving hard cases out; reports show the plain figures.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.feasibility import plan_cost
from scenarios.plan import Plan
from scenarios.stresses.disruption import within
from scenarios.units import DAY
from sim.compiled.state import NO_HOSPITAL, Run
from sim.coverage import demand_rows, on_time
from sim.metrics.estimates import ratio
from sim.metrics.relief_scores import relief_figures
from sim.metrics.scores import FEWEST_CALLS
from sim.metrics.stress_scores import during
from sim.model import Draws, Model
from sim.records import Records, read_records, responses

MISSED = DAY  # minutes charged for a response, patient or load that never arrives
_SMALL_RUN = 100  # incidents
_TIE_BREAK = 1e-6  # of plans equally often late, the one with the shorter mean response wins


@dataclass(frozen=True, eq=False)
class Trial:
    """One finished run. Its views are worked out only if an objective asks for them.

    Under a stress with windows, they hold only the incidents of those windows.
    """

    model: Model
    plan: Plan
    run: Run
    draws: Draws

    @cached_property
    def counted(self) -> np.ndarray | slice:
        """Which of the measured incidents count."""
        stress = self.model.stress
        return slice(None) if stress.lasting else within(stress.windows, self.draws.times)

    @cached_property
    def response(self) -> np.ndarray:
        """Each incident's response time; NaN where there was none."""
        return responses(self.run, self.draws)[self.counted]

    @cached_property
    def charged(self) -> np.ndarray:
        """The response times, with `MISSED` for no response and for a patient left behind."""
        return np.where(np.isnan(self.response), MISSED, self.response) + MISSED * self.stranded

    @cached_property
    def stranded(self) -> np.ndarray:
        """Whether each incident was reached, but a patient of it never got to hospital."""
        if not self.run.clock["stranded"][0]:
            return np.zeros(len(self.response), dtype=bool)
        return self.records.outcome == NO_HOSPITAL

    @property
    def missed(self) -> np.ndarray:
        """Whether each incident missed its target."""
        return ~on_time(self.response, self.draws.targets[self.counted])

    @cached_property
    def late(self) -> np.ndarray:
        """Each incident's misses: one for its target, and one for a patient left behind."""
        return self.missed.view(np.int8) + self.stranded

    @cached_property
    def records(self) -> Records:
        """All that happened."""
        return during(self.model, read_records(self.run, self.draws))

    @cached_property
    def relief(self) -> dict[str, float]:
        """The relief figures."""
        return relief_figures(self.model, self.records)

    @property
    def total_cost(self) -> float:
        """The plan's sites and vehicles, plus any operating cost."""
        world = self.model.world
        operating = self.relief["operating_cost"] if world.scenario.relief else 0.0
        return operating + plan_cost(world, self.plan)


@dataclass(frozen=True)
class Goal:
    """An objective: `tally` scores one run, and `combine` makes a cost of each run's tally."""

    name: str
    figure: str  # its key in summaries
    tally: Callable[[Trial], float | np.ndarray]
    share: bool = False  # the figure is a share to maximise, and the cost is 1 minus it
    combine: Callable[[np.ndarray], np.ndarray] = np.asarray

    def as_figure(self, cost: float) -> float:
        """A cost in the figure's own terms."""
        return 1 - cost if self.share else cost


def _mean_of(
    name: str, figure: str, values: Callable[[Trial], np.ndarray], share: bool = False
) -> Goal:
    """A mean over all replications' incidents, so that a quiet replication counts for little."""

    def tally(trial: Trial) -> np.ndarray:
        own = values(trial)
        return np.array([own.sum(), len(own)], dtype=float)

    return Goal(name, figure, tally, share, lambda t: np.nan_to_num(ratio(t[:, 0], t[:, 1]).values))


def p90_tally(times: np.ndarray) -> np.ndarray:
    """The count and the percentile; and of a small run, the times themselves."""
    tally = np.full(2 + _SMALL_RUN, np.nan)
    tally[:2] = len(times), np.quantile(times, 0.9) if len(times) else np.nan
    if len(times) <= _SMALL_RUN:
        tally[2 : 2 + len(times)] = times
    return tally


def p90_costs(tallies: np.ndarray) -> np.ndarray:
    """The percentile of a few calls errs low, so small runs are taken together."""
    counts, own, times = tallies[:, 0], tallies[:, 1], tallies[:, 2:]
    if not counts.any():
        return counts
    centre = np.nanquantile(times, 0.9) if counts.max() <= _SMALL_RUN else np.nanmean(own)
    return centre + np.nan_to_num(own - np.nanmean(own))


def _to_hospital(trial: Trial) -> np.ndarray:
    records = trial.records
    return np.nan_to_num(records.to_hospital[records.patients > 0], nan=MISSED)


def worst_zone_goal(model: Model, misses: Callable[[Trial], np.ndarray], tie_break: float) -> Goal:
    """Only zones that expect enough calls in the report to be named the worst there."""
    world, rows, run = model.world, demand_rows(model.world), model.world.settings.run
    zones = len(world.places.zones)
    calls = np.bincount(world.places.zone[rows.place], rows.rate, zones) * run.duration
    enough = calls * run.replications >= FEWEST_CALLS
    counted = enough if enough.any() else calls > 0

    def tally(trial: Trial) -> np.ndarray:
        zone = world.places.zone[trial.draws.places[trial.counted]]
        both = [np.bincount(zone, weights, zones)[counted] for weights in (misses(trial), None)]
        return np.array(both, dtype=np.float32)

    def combine(tallies: np.ndarray) -> np.ndarray:
        late, total = tallies[:, 0].astype(float), tallies[:, 1].astype(float)
        shares = np.nan_to_num(ratio(late, total).values)
        # Many plans share their worst zone; the overall share shows the way among them.
        overall = late.sum(axis=1) / np.maximum(total.sum(axis=1), 1)
        return shares[:, shares.mean(axis=0).argmax()] + tie_break * overall

    return Goal("worst-zone", "worst_zone_on_time", tally, share=True, combine=combine)


def _cost_bound(model: Model) -> float:
    """More than meeting all the relief demand could cost."""
    world, relief, prices = model.world, model.world.scenario.relief, model.world.settings.relief
    assert relief is not None
    assert prices is not None
    bound = (
        world.scenario.region.sites.cost.sum() + prices.storage_cost * relief.demand.sum() / 1000
    )
    hourly = max(prices.early_penalty, prices.late_penalty)
    bound += relief.priority.sum() * hourly * world.settings.run.duration / 60
    for truck in (v for v in world.settings.vehicles.values() if v.load):
        trips = np.ceil(relief.demand / truck.load).sum()
        legs = world.costs(truck.network, world.places.sites, world.points())
        legs = legs * (1 + relief.damage.max(axis=0).T)
        bound += trips * (
            truck.cost + 2 * truck.cost_per_km * legs[np.isfinite(legs)].max(initial=0)
        )
    return float(bound) or 1.0


def _relief_goal(model: Model, name: str) -> Goal:
    """Cost, with unmet demand charged dearly; or lateness, with ties going to the cheaper plan."""
    bound = _cost_bound(model)

    def lateness(trial: Trial) -> float:
        unmet, late = trial.relief["unmet"], np.nan_to_num(trial.relief["mean_lateness_min"])
        return (1 - unmet) * late + unmet * MISSED + 1e-3 * trial.total_cost / bound

    if name == "lateness":
        return Goal(name, "relief_mean_lateness_min", lateness)
    return Goal(name, "total_cost", lambda t: t.total_cost + 10 * bound * t.relief["unmet"])


def _fairness(model: Model) -> Goal:
    """Nothing for anybody is perfectly even, so unmet demand is charged too."""
    assert model.world.scenario.relief is not None
    scale = float(model.world.scenario.relief.priority.max()) ** 2
    return Goal(
        "fairness",
        "relief_unfairness",
        lambda t: t.relief["unfairness"] + scale * t.relief["unmet"],
    )


def goal_names(model: Model) -> list[str]:
    """The objectives that make sense for a scenario, its default first."""
    settings, names = model.world.settings, []
    if any(incidents.rate for incidents in settings.incidents.values()):
        names += ["on-time", "mean-response", "p90-response", "worst-zone"]
    if settings.places.hospitals and any(c.transport for c in settings.incidents.values()):
        names += ["time-to-hospital"]
    if settings.relief:
        names += ["lateness", "fairness"]
    return [*names, "cost"]


def goal(model: Model, name: str, *, break_ties: bool = True) -> Goal:
    """The objective of this name. Without `break_ties`, on-time is exactly the share late."""
    if name not in (known := goal_names(model)):
        raise InputError(
            f"option objective: '{name}' is none of this scenario's; {suggest(name, known)}"
        )
    world = model.world
    if name == "worst-zone":
        return worst_zone_goal(model, lambda trial: trial.late, tie_break=0.001)
    if name == "fairness":
        return _fairness(model)
    if name in ("lateness", "cost") and world.scenario.relief:
        return _relief_goal(model, name)
    tie_break = _TIE_BREAK * break_ties
    return {
        "on-time": _mean_of(name, "on_time", lambda t: t.late + tie_break * t.charged, share=True),
        "mean-response": _mean_of(name, "mean_response_min", lambda trial: trial.charged),
        "p90-response": Goal(
            name, "p90_response_min", lambda trial: p90_tally(trial.charged), combine=p90_costs
        ),
        "time-to-hospital": _mean_of(name, "mean_to_hospital_min", _to_hospital),
        "cost": Goal(name, "total_cost", lambda trial: trial.total_cost),
    }[name]
