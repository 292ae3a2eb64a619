"""Which vehicle types stand in for each other, which is preferred, and which comes along first."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import rankdata

from rescuesim.studies.calibrate.roster.jobs import away
from rescuesim.studies.calibrate.roster.plan import Roster
from rescuesim.studies.calibrate.travel import Fleet

_FEWEST_CHOICES = 30
_MOST_CHOICES = 5_000
_CLEAR = 5.0  # the log of the likelihood ratio that a preference must reach
_WIDEST = 20.0  # minutes; a wider margin is believed only as far as the log shows it
_WHIM = 0.02  # the share of choices that no margin explains
_JUST = 1e-6  # minutes


def rival_groups(fleets: dict[str, Fleet], calls: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """Each type's group, by its commonest type. Those in a group stand in for each other."""
    group = {name: name for name in fleets}
    for first, second in combinations(fleets.values(), 2):
        names = group[first.name], group[second.name]
        members = [name for name in fleets if group[name] in names]
        apart = {"road", "sea"} <= {fleets[name].keys.network for name in members}
        if not apart and _are_rivals(first, second, calls, rows):
            group |= dict.fromkeys(members, members[0])
    return pd.Series(group)


def _are_rivals(first: Fleet, second: Fleet, calls: pd.DataFrame, rows: pd.DataFrame) -> bool:
    """Whether two types are seldom sent together, and are tiers or go where they are quicker."""
    sent = [set(rows["call"][rows["vehicle"] == own.name]) for own in (first, second)]
    if first.trips is None or second.trips is None:
        return False
    if len(sent[0] & sent[1]) > min(map(len, sent)) / 4:
        return False
    if not _have_like_jobs(*(calls[calls["vehicle"] == own.name] for own in (first, second))):
        return False
    if _are_tiers(first, second, calls, rows):
        return True
    for own, other in ((first, second), (second, first)):
        cells = calls["cell"][calls["vehicle"] == own.name]
        if np.isinf(other.nearest(cells)).mean() > 0.1:  # such as flights far inland, for a vessel
            return False
        slower = (own.expected(cells) > 1.1 * other.expected(cells) + 1).sum()
        if slower > 0.35 * len(cells) or slower > 0.5 * (calls["vehicle"] == other.name).sum():
            return False
    return True


def _have_like_jobs(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two types answer some class alike. A class has one time on scene for all types."""
    ones, others = (own.groupby("class")["at_scene"].median() for own in (first, second))
    shared = ones.index.intersection(others.index)
    ratio = ((ones[shared] + 1) / (others[shared] + 1)).fillna(1)
    return bool(ratio.between(3 / 4, 4 / 3).any())


def _are_tiers(first: Fleet, second: Fleet, calls: pd.DataFrame, rows: pd.DataFrame) -> bool:
    """Whether, within a class, a type goes more often if it is the nearer or the other is busy."""
    calls = calls[calls["vehicle"].isin([first.name, second.name])]
    if first.keys.network != second.keys.network:
        return False
    times, busy = calls["received"].to_numpy(), []
    for own in (first, second):
        jobs = rows[rows["vehicle"] == own.name].dropna(subset=["dispatched", "available"])
        busy.append(away(jobs.assign(sent=jobs["dispatched"]), times - _JUST, "available"))
    ones, others = (own.expected(calls["cell"]).clip(max=1e6) for own in (first, second))
    went, labels = (calls["vehicle"] == first.name).to_numpy(), calls["class"].to_numpy()
    return any(_rank_test(own, went, labels) > 4 for own in (others - ones, busy[1] - busy[0]))


def _rank_test(values: np.ndarray, went: np.ndarray, labels: np.ndarray) -> float:
    """By how many standard errors the values are higher where `went` holds, within each label."""
    excess = variance = 0.0
    for own in pd.Series(labels).groupby(labels).indices.values():
        ranks, share = rankdata(values[own]) / (len(own) + 1) - 0.5, went[own].mean()
        excess += ranks[went[own]].sum()
        variance += share * (1 - share) * (ranks**2).sum()
    return excess / np.sqrt(variance) if variance else 0.0


def first_responders(jobs: pd.DataFrame, groups: pd.Series) -> list[str]:
    """The types that mostly come along with a type of another group, which sees the call through.

    That is the one that carries patients more often, or else the one that goes to more calls.
    """
    group, carried = jobs["vehicle"].map(groups), jobs[["left_scene", "at_hospital"]].notna()
    sent = jobs["call"].groupby(group).nunique()
    carries = carried.any(axis=1).groupby(group).mean() > 0.1
    order = {name: (carries[name], sent[name], -groups.index.get_loc(name)) for name in sent.index}
    found = []
    for name in order:
        led = jobs["call"][group.isin([other for other in order if order[other] > order[name]])]
        if jobs["call"][group == name].drop_duplicates().isin(led).mean() > 0.6:
            found += groups.index[groups == name].tolist()
    return found


def free_minutes(
    fleet: Fleet, roster: Roster, jobs: pd.DataFrame, calls: pd.DataFrame
) -> np.ndarray:
    """How soon a type could have been at each call from a site with a free vehicle, if any."""
    best, times = np.full(len(calls), np.inf), calls["sent"].to_numpy() - _JUST
    for site in roster.sites:
        busy = away(jobs[jobs["site"] == site], times, "clear")
        is_free = roster.on_duty_at(site, calls["clock"].to_numpy()) > busy
        best[is_free] = np.minimum(best, fleet.costs[site, calls["cell"]])[is_free]
    known = np.isfinite(best)
    best[known] = fleet.minutes(best[known])
    return best


def leading_types(
    calls: pd.DataFrame, jobs: pd.DataFrame, helpers: list[str], free: pd.DataFrame
) -> pd.Series:
    """Each call's leading type: the first to arrive, unless that is its class's first responder.

    It is so if it came to most of the class's calls for which it was free.
    """
    lead, label = calls["vehicle"].copy(), calls["class"].str.casefold()
    others = jobs[~jobs["vehicle"].isin(helpers)].sort_values("on_scene", kind="stable")
    carrier = others.drop_duplicates("call").set_index("call")["vehicle"].reindex(calls.index)
    for name in helpers:
        came = pd.Series(calls.index.isin(jobs["call"][jobs["vehicle"] == name]), calls.index)
        was_free = np.isfinite(free[name].reindex(calls.index))
        usual = label.map(came[was_free].groupby(label).mean()) >= 0.5
        usual &= label.map(carrier.notna().groupby(label).mean()) >= 0.5
        lead = lead.mask(usual & (lead == name), carrier.fillna(others["vehicle"].mode()[0]))
    return lead


def margins(minutes: pd.DataFrame, chosen: pd.Series) -> tuple[dict[str, float], int]:
    """Each preferred type's head start, and from how many choices. `minutes` is [call, type].

    It is a conditional logit: a type is the likelier to be sent, the sooner it would be there once
    its head start is taken off.
    """
    times, went = minutes.to_numpy(), minutes.columns.get_indexer(chosen)
    able = np.isfinite(times)
    had_choice = (went >= 0) & able[np.arange(len(went)), went] & (able.sum(axis=1) > 1)
    rows = np.flatnonzero(had_choice)[:: had_choice.sum() // _MOST_CHOICES + 1]
    if len(rows) < _FEWEST_CHOICES:
        return {}, len(rows)
    times, went, able = np.where(able, times, 0)[rows], went[rows], able[rows]

    def misfit(x: np.ndarray) -> float:
        starts = np.append(0, x[1:]) if len(x) > 1 else np.zeros(times.shape[1])
        chances = softmax(np.where(able, (starts - times) / np.exp(x[0]), -np.inf), axis=1)
        own = (1 - _WHIM) * chances[np.arange(len(went)), went] + _WHIM / able.sum(axis=1)
        return float(((starts / _WIDEST) ** 2).sum() / 2 - np.log(own).sum())

    sharpness, free = (np.log(0.1), np.log(10)), [(None, None)] * (times.shape[1] - 1)
    plain = minimize(misfit, [0.5], bounds=[sharpness])
    best = minimize(misfit, [1.0, *[0.0] * len(free)], bounds=[sharpness, *free])
    starts = np.append(0, best.x[1:])
    found = zip(map(str, minutes.columns), (starts - starts.min()).round(1).tolist(), strict=True)
    is_clear = plain.fun - best.fun > _CLEAR + len(free) - 1
    return {name: start for name, start in found if start and is_clear}, int(had_choice.sum())
