"""The one table of metrics. Scores, objectives, verdicts, reports and docs/figures.md read it.

To add a metric, add a row. Reports show the rows in this order.
"""

import numpy as np

from scenarios.world import World
from sim import codes
from sim.coverage import on_time
from sim.metrics import charges, driving, survival
from sim.metrics.deliveries import lateness_step, penalty_step
from sim.metrics.estimates import SHARE
from sim.metrics.measures import (
    CallRate,
    DutyShare,
    MeanOf,
    OfDeliveries,
    QuantileOf,
    ShareOf,
    TotalCost,
    Vehicles,
    WorstZone,
    ZoneSpread,
    always,
    has_calls,
)
from sim.metrics.metric import MINUTES, MONEY, NUMBER, PERCENT, Metric, Objective
from sim.metrics.sample import Sample, in_time, response, wait, waited
from sim.model import Model
from sim.records import Records


def _has_patients(world: World) -> bool:
    classes = world.settings.incidents.values()
    return bool(world.settings.places.hospitals) and any(c.transport for c in classes)


def _has_deadlines(world: World) -> bool:
    classes = world.settings.incidents.values()
    return any(c.rate and c.transport and c.hospital_target is not None for c in classes)


def _may_strand(world: World) -> bool:
    return any(c.transport or max(c.casualties) > 1 for c in world.settings.incidents.values())


def _has_support(world: World) -> bool:
    return any(any(c.support.values()) for c in world.settings.incidents.values())


def _has_stand_downs(world: World) -> bool:
    return any(c.stand_down.share for c in world.settings.incidents.values())


def _has_relief(world: World) -> bool:
    return bool(world.settings.relief)


def _in_hospital_on_time(model: Model, run: Records) -> np.ndarray:
    classes = model.world.settings.incidents.values()
    if all(c.hospital_target is None for c in classes):
        return np.full(len(run.outcome), np.nan)
    deadline = np.array([c.hospital_target for c in classes], float)[run.category]
    applies = (run.patients > 0) & ~np.isnan(deadline)
    return np.where(applies, on_time(run.to_hospital, deadline), np.nan)


def _support_missing(model: Model, run: Records) -> np.ndarray:
    return np.where(charges.needs_support(model, run), charges.unsupported(model, run), np.nan)


def _unseen_bay_wait(sample: Sample) -> float:
    """Twice a handover, as for a queue at one bay; none if no hospital can be full."""
    world = sample.model.world
    hospitals, classes = world.scenario.region.hospitals, world.settings.incidents.values()
    if hospitals is None or np.isinf(hospitals.bays).all():
        return 0.0
    return 2 * max((c.handover.expected for c in classes), default=0.0)


_ONE_MORE = (
    "count an unserved call, a patient left behind and missing support as one more late call"
)
_ONE_MORE_DEATH = _ONE_MORE.replace("late call", "death")
_A_DAY = "count whatever never arrives as 24 hours"
_UNMET = "include a charge for unmet demand"
_AFTER_RESPONSE = ("no_hospital", "support_missing")
_OF_DEMAND = ("relief_unmet",)

# fmt: off
_ROWS = (
    Metric(
        "on_time", "On time", PERCENT, "higher",
        "Share of the incidents reached within their class's target, of all but the stand-downs",
        ShareOf(in_time),
        Objective("on-time", has_calls, _ONE_MORE), _AFTER_RESPONSE, shown="first",
    ),
    Metric(
        "survival", "Survival (estimate from a curve)", PERCENT, "higher",
        "The mean chance that a class's `survival` curve gives for the response time, over the "
        "incidents of the classes that have one. An incident that nobody reached counts as 0",
        survival.ChanceOf(survival.chances, survival.has_curves),
        Objective("survival", survival.has_patients_at_risk, _ONE_MORE_DEATH), _AFTER_RESPONSE,
        shown="first", beyond_response=True,
    ),
    Metric(
        "mean_response_min", "Mean response", MINUTES, "lower",
        "From the call to the first arrival, over the incidents that got a response",
        MeanOf(response, includes_response=True),
        Objective("mean-response", has_calls, _A_DAY), (*_AFTER_RESPONSE, "unserved"),
        shown="first",
    ),
    Metric(
        "median_response_min", "Median response", MINUTES, "lower",
        "Over all incidents but the stand-downs; those without a response rank last",
        QuantileOf(response, 0.5), leaves_out=_AFTER_RESPONSE,
    ),
    Metric(
        "p90_response_min", "90th percentile", MINUTES, "lower",
        "Of the response, over the same incidents as the median",
        QuantileOf(response, 0.9),
        Objective("p90-response", has_calls, _A_DAY), _AFTER_RESPONSE, shown="first",
    ),
    Metric(
        "mean_to_hospital_min", "Time to hospital", MINUTES, "lower",
        "From the call, over the incidents whose patients all got there",
        MeanOf(
            lambda _, run: run.to_hospital, lambda _, run: run.patients > 0, includes_response=True
        ),
        Objective("time-to-hospital", _has_patients, _A_DAY), (*_AFTER_RESPONSE, "unserved"),
        beyond_response=True,
    ),
    Metric(
        "hospital_on_time", "In hospital on time", PERCENT, "higher",
        "Share within `hospital_target`, of the incidents with patients in classes that have one",
        ShareOf(_in_hospital_on_time),
        Objective("hospital-on-time", _has_deadlines, _ONE_MORE), ("support_missing",),
        beyond_response=True,
    ),
    Metric(
        "mean_wait_min", "Wait for a vehicle", MINUTES, "lower",
        "Mean time in the queue, over the incidents that were not unserved",
        MeanOf(wait),
    ),
    Metric(
        "waited", "Had to wait", PERCENT, "lower",
        "Share of all incidents that spent any time in the queue",
        ShareOf(waited),
    ),
    Metric(
        "mean_bay_wait_min", "Wait for a bay", MINUTES, "lower",
        "Mean time in the queue at the hospital, over the incidents taken there",
        MeanOf(lambda _, run: run.bay_wait, unseen=_unseen_bay_wait),
    ),
    Metric(
        "utilisation", "Utilisation", PERCENT, None,
        "Time on jobs or refuelling, over the time on duty. The way home counts only under "
        "`from-base`",
        DutyShare("busy_time"),
    ),
    Metric(
        "overtime", "Overtime", PERCENT, "lower",
        "Time on jobs past a shift's end, over the time on duty",
        DutyShare("overtime", only_with_time_off=True),
    ),
    Metric(
        "moves_per_12h", "Moves in 12 hours", NUMBER, "lower",
        "How often a vehicle's post changes, for each 12 hours on duty",
        driving.PerShift(driving.moves),
    ),
    Metric(
        "km_per_12h", "Km in 12 hours", NUMBER, "lower",
        "A vehicle's kilometres on all its trips, for each 12 hours on duty. On a network that "
        "measures minutes it is an estimate: the minutes driven, times the straight-line speed of "
        f"the shorter half of the trips from sites to demand, times {driving.ASSUMED_DETOUR}",
        driving.PerShift(driving.kilometres), shown="in files",
    ),
    Metric(
        "calls_per_hour", "Calls an hour", NUMBER, None,
        "By hour and by weekday only: the rate of incidents",
        CallRate(), shown="in files",
    ),
    Metric(
        "vehicles_on_duty", "Vehicles on duty", NUMBER, None,
        "By hour and by weekday only: their mean number, with those on overtime",
        Vehicles("on_duty"), shown="in files",
    ),
    Metric(
        "vehicles_busy", "Vehicles busy", NUMBER, None,
        "By hour and by weekday only: their mean number",
        Vehicles("busy_time"), shown="in files",
    ),
    Metric(
        "unserved", "Unserved", PERCENT, "lower",
        "Share of all incidents that no vehicle reached and no outside help took over",
        ShareOf(charges.unserved), shown="always",
    ),
    Metric(
        "handed_off", "Referred", PERCENT, "lower",
        "Share of all incidents that were referred to outside help",
        ShareOf(
            lambda _, run: run.outcome == codes.OUTSIDE,
            possible=lambda world: world.settings.dispatch.outside_help is not None,
        ),
    ),
    Metric(
        "stood_down", "Stood down", PERCENT, None,
        "Share of all incidents whose vehicle was sent and then called off",
        ShareOf(lambda _, run: run.outcome == codes.STOOD_DOWN, possible=_has_stand_downs),
    ),
    Metric(
        "no_hospital", "Not taken to hospital", PERCENT, "lower",
        "Share of all incidents that were reached, but where a patient was left behind",
        ShareOf(charges.left_behind, possible=_may_strand),
    ),
    Metric(
        "support_missing", "Support missing", PERCENT, "lower",
        "Of the incidents that need `support`, the share where a supporting vehicle never came",
        ShareOf(_support_missing, possible=_has_support),
    ),
    Metric(
        "worst_zone_on_time", "Worst zone on time", PERCENT, "higher",
        "The lowest share on time among zones with 30 calls or more; none if no zone has as many. "
        "As the least of many estimates, it errs low",
        WorstZone(),
        Objective("worst-zone", has_calls, _ONE_MORE), _AFTER_RESPONSE, shown="always",
    ),
    Metric(
        "zone_spread", "Spread between zones", PERCENT, "lower",
        "Standard deviation of the zones' shares on time, weighted by their calls",
        ZoneSpread(),
    ),
    Metric(
        "relief_on_time", "Delivered in the window", PERCENT, "higher",
        "Share of the demand. With the early, late and unmet shares it adds up to 1",
        OfDeliveries(lambda d: d.share((d.early == 0) & (d.late == 0)), SHARE, by_load=True),
        shown="first",
    ),
    Metric(
        "relief_by_deadline", "Delivered by the deadline", PERCENT, "higher",
        "The early and on-time shares together",
        OfDeliveries(lambda d: d.share(d.late == 0), SHARE, by_load=True),
    ),
    Metric(
        "relief_early", "Delivered early", PERCENT, "lower",
        "Share of the demand that came before its window",
        OfDeliveries(lambda d: d.share(d.early > 0), SHARE, by_load=True), leaves_out=_OF_DEMAND,
    ),
    Metric(
        "relief_late", "Delivered late", PERCENT, "lower",
        "Share of the demand that came after its window",
        OfDeliveries(lambda d: d.share(d.late > 0), SHARE, by_load=True), leaves_out=_OF_DEMAND,
    ),
    Metric(
        "relief_unmet", "Demand unmet", PERCENT, "lower",
        "Share of the demand that never came",
        OfDeliveries(lambda d: d.unmet, SHARE), shown="always",
    ),
    Metric(
        "relief_delivered_kg", "Delivered (kg)", NUMBER, "higher",
        "The mass delivered in one replication",
        OfDeliveries(lambda d: d.kg.sum()), shown="in files",
    ),
    Metric(
        "relief_mean_lateness_min", "Mean lateness", MINUTES, "lower",
        "Time past the window's end, over all that was delivered, by mass",
        OfDeliveries(lambda d: d.mean_lateness, step=lateness_step),
        Objective("lateness", _has_relief, _A_DAY, charges.lateness), _OF_DEMAND, shown="first",
    ),
    Metric(
        "relief_penalty", "Penalties", MONEY, "lower",
        "Hours early or late × their price × the priority weight × the load's share of its order",
        OfDeliveries(lambda d: d.penalty, step=penalty_step), leaves_out=_OF_DEMAND,
    ),
    Metric(
        "relief_transport_cost", "Transport cost", MONEY, "lower",
        "Kilometres out and back × their price",
        OfDeliveries(lambda d: d.transport_cost), leaves_out=_OF_DEMAND, shown="in files",
    ),
    Metric(
        "relief_storage_cost", "Storage cost", MONEY, "lower",
        "Storage of what was shipped",
        OfDeliveries(lambda d: d.storage_cost), leaves_out=_OF_DEMAND, shown="in files",
    ),
    Metric(
        "relief_operating_cost", "Operating cost", MONEY, "lower",
        "Penalties, transport and storage",
        OfDeliveries(lambda d: d.operating_cost, step=penalty_step), leaves_out=_OF_DEMAND,
    ),
    Metric(
        "relief_unfairness", "Unfairness", NUMBER, "lower",
        "Variance over orders of the priority weight × the share met",
        OfDeliveries(lambda d: d.unfairness),
        Objective("fairness", _has_relief, _UNMET, charges.fairness), _OF_DEMAND,
    ),
    Metric(
        "relief_least_served", "Least-served point", PERCENT, "higher",
        "The lowest share met of any order",
        OfDeliveries(lambda d: d.met.min() if len(d.met) else np.nan, SHARE),
    ),
    Metric(
        "relief_trips", "Truckloads", NUMBER, None,
        "The loads delivered in one replication",
        OfDeliveries(lambda d: len(d.kg)), shown="in files",
    ),
    Metric(
        "total_cost", "Total cost", MONEY, "lower",
        "The plan's sites and vehicles, plus any operating cost",
        TotalCost(),
        Objective("cost", always, _UNMET, charges.cost), _OF_DEMAND, shown="first",
    ),
    # Studies work these out.
    Metric(
        "left_out", "Left without a response, a hospital or support", PERCENT, "lower",
        "In a robust search, the share of incidents that went without one of these",
    ),
    Metric(
        "worst_day_on_time", "Worst day on time", PERCENT, "higher",
        "In a stress test, the share on time on each replication's day with the most late calls",
    ),
    Metric(
        "extra_late", "Extra late calls", NUMBER, "lower",
        "In a stress test, how many more calls are late for each window, its aftermath included",
    ),
    Metric(
        "recovery_min", "Time to recover", MINUTES, "lower",
        "In a stress test, from a window's end until no more jobs are open than in normal times",
    ),
    Metric(
        "recovered", "Recovered", PERCENT, "higher",
        "In a stress test, the share of windows after which a recovery was seen",
    ),
    Metric(
        "breaking_point", "Breaking point", NUMBER, "higher",
        "In a stress test, the multiple of the demand at which the share on time falls to a target",
    ),
    Metric(
        "variation", "Share of the variation", PERCENT, None,
        "In a sweep, the part of a figure's variance over the cells that one key explains alone",
    ),
)
# fmt: on

METRICS = {row.name: row for row in _ROWS}
OBJECTIVES = {row.objective.name: row for row in _ROWS if row.objective}
HEADLINE = tuple(row.name for row in _ROWS if row.shown == "first")


def metric(name: str) -> Metric:
    """The metric of this name. One that the table lacks is a plain number with no direction."""
    return METRICS.get(name) or Metric(name, name.replace("_", " ").capitalize(), NUMBER, None)
