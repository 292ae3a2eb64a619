"""Today's plan, as far as a log shows it."""

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate import units
from rescuesim.studies.calibrate.fitted import Fitted
from rescuesim.studies.calibrate.travel import Fleet
from scenarios.errors import InputError, warn
from scenarios.plan import Plan
from scenarios.world import World


def infer_plan(
    fleets: dict[str, Fleet], rows: pd.DataFrame, world: World, fitted: Fitted, file: str
) -> Plan:
    """Each type's regular units at their sites, or without units, one vehicle at each site."""
    sites = world.scenario.region.sites
    space = fitted.files.sites.numbers("capacity", np.inf).copy()
    postings = []
    for name, own in fleets.items():
        jobs, whose = rows[rows["vehicle"] == name], f" of {name}" * (len(fleets) > 1)
        if len(own.homes):
            counts = _regular(own, jobs, whose, fitted, file)
        else:
            named = own.named(jobs).dropna() if len(fleets) > 1 else ()
            where = "each site that the log names for it" if len(named) else "each site"
            at = np.unique(named).astype(int) if len(named) else np.flatnonzero(~sites.closed)
            counts = dict.fromkeys(at.tolist() if len(jobs) else (), 1)
            if counts:
                fitted.assume(f"The current plan has one vehicle{whose} at {where}.")
        placed = {s: int(min(count, own.room[s], space[s])) for s, count in counts.items()}
        if counts and not any(placed.values()):
            raise InputError(
                f"{fitted.files.sites.file}: no site has room for the log's '{name}'; raise a "
                "capacity, or give today's plan with --plan"
            )
        for site, count in placed.items():
            postings += [(sites.ids[site], name, count)] * (count > 0)
            space[site] -= count
    return Plan(postings)


def _regular(
    own: Fleet, rows: pd.DataFrame, whose: str, fitted: Fitted, file: str
) -> dict[int, int]:
    counts = units.posted(rows, own.homes)
    vehicles, names = sum(counts.values()), own.homes.value_counts()
    fitted.assume(
        f"The current plan is inferred: each of the {vehicles} regular units{whose} stands at "
        "the site that best explains its trips, and is on duty all day."
    )
    if vehicles < len(own.homes):
        warn(
            f"{file}: {len(own.homes):,} unit ids{whose} are taken as {vehicles} vehicles, since "
            "no more are in use together; if that is wrong, give today's plan with --plan"
        )
    apart = own.homes.index[own.homes.map(names) == own.homes.map(counts)]  # one name to a vehicle
    if part_time := units.on_shifts(rows[rows["unit"].isin(apart) & rows["timed"]]):
        warn(
            f"{file}: at least {part_time} of its {len(own.homes)} regular units{whose} work "
            "shifts, so the inferred plan has too many on duty; give today's plan, or add shifts "
            "to the scenario"
        )
    return counts
