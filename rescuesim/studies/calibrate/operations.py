"""How a service works, as its log shows it: who is on duty when, and who is sent to what."""

from dataclasses import dataclass

import pandas as pd

from rescuesim.studies.calibrate import tiers
from rescuesim.studies.calibrate.demand import Period
from rescuesim.studies.calibrate.log import CallLog
from rescuesim.studies.calibrate.postings import Postings
from rescuesim.studies.calibrate.roster.evidence import signs_of
from rescuesim.studies.calibrate.roster.jobs import logged_jobs
from rescuesim.studies.calibrate.roster.plan import Roster, fit_rosters
from scenarios.plan import Plan

_COARSEST = 15.0  # minutes; times that are rounded more do not show who was out at once
_FEWEST_JOBS = 30
_COMES_ALONG = 0.2  # the share of a class's calls from which they count as a first responder's


@dataclass(frozen=True, eq=False)
class Operations:
    """The fitted plan, and what it implies for each of the log's calls."""

    plan: Plan
    rosters: dict[str, Roster]
    groups: pd.Series  # of each type, by its commonest: those in one stand in for each other
    lead: pd.Series  # the type that saw each call through
    free: pd.DataFrame  # [call, type]: how soon a free vehicle could have come; infinite if none


def fit_operations(
    log: CallLog, calls: pd.DataFrame, period: Period, postings: Postings
) -> Operations:
    """The roster and the roles of the types, from the calls that are `fitted`."""
    fleets, fitted = postings.fleets, calls[calls["fitted"]]
    groups = tiers.rival_groups(fleets, fitted, log.rows[log.usable])
    jobs = logged_jobs(log, fitted, fleets)
    offers, helpers = (
        jobs.drop_duplicates("call").set_index("call"),
        tiers.first_responders(jobs, groups),
    )
    of_type = {name: jobs[jobs["vehicle"] == name] for name in fleets}
    dated = log.rows[log.counted & log.rows["clock"].notna()]
    signs = {}
    for name in fleets if log.step <= _COARSEST and fitted["timed"].mean() > 0.7 else ():
        placed = of_type[name].dropna(subset="site")
        if len(placed) >= max(_FEWEST_JOBS, 0.7 * len(of_type[name])):
            rivals = jobs["call"][jobs["vehicle"].map(groups) == groups[name]]
            own, rows = _its_work(offers, rivals, name in helpers), dated[dated["vehicle"] == name]
            signs[name] = list(signs_of(placed, own, fleets[name].costs, rows))
    plan = postings.settle(dict.fromkeys(fleets) | fit_rosters(signs, period))
    free = pd.DataFrame(index=offers.index)
    for name, fleet in fleets.items() if len(fleets) > 1 else ():
        free[name] = tiers.free_minutes(fleet, postings.rosters[name], of_type[name], offers)
    lead = tiers.leading_types(calls, log.rows[log.usable], helpers, free)
    return Operations(plan, postings.rosters, groups, lead, free)


def _its_work(calls: pd.DataFrame, answered: pd.Series, comes_along: bool) -> pd.DataFrame:
    """The calls of which it says something that a type did not go: those its group `answered`.

    A first responder's are all those of the classes to which it often comes.
    """
    is_own = pd.Series(calls.index.isin(answered), calls.index)
    if comes_along:
        is_own |= is_own.groupby(calls["class"]).transform("mean") >= _COMES_ALONG
    return calls[is_own]
