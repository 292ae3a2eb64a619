"""How a service works, as its log shows it: who is on duty when, and who is sent to what."""

from dataclasses import dataclass

import pandas as pd

from rescuesim.studies.calibrate import tiers
from rescuesim.studies.calibrate.demand import Period
from rescuesim.studies.calibrate.log import CallLog
from rescuesim.studies.calibrate.postings import Postings
from rescuesim.studies.calibrate.roster.jobs import logged_jobs
from rescuesim.studies.calibrate.roster.plan import Roster, fit_roster
from scenarios.plan import Plan

_COARSEST = 15.0  # minutes; times that are rounded more do not show who was out at once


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
    seen: dict[str, Roster | None] = dict.fromkeys(fleets)
    for name in fleets if log.step <= _COARSEST and fitted["timed"].mean() > 0.7 else ():
        # That a type did not go says something only of calls that are its kind of work.
        rivals = jobs["call"][jobs["vehicle"].map(groups) == groups[name]]
        own = offers if name in helpers else offers[offers.index.isin(rivals)]
        rows = dated[dated["vehicle"] == name]
        seen[name] = fit_roster(fleets[name], of_type[name], own, rows, period)
    plan = postings.settle(seen)
    free = pd.DataFrame(index=offers.index)
    for name, fleet in fleets.items() if len(fleets) > 1 else ():
        free[name] = tiers.free_minutes(fleet, postings.rosters[name], of_type[name], offers)
    lead = tiers.leading_types(calls, log.rows[log.usable], helpers, free)
    return Operations(plan, postings.rosters, groups, lead, free)
