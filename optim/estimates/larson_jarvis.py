"""The Larson–Jarvis approximation of the hypercube model, for fleets too large to solve exactly.

Larson (1975) treats vehicles as independent, corrected by how many are busy in an M/M/N queue;
Jarvis (1985) lets service times depend on the vehicle and the place. Both take all pairs of
vehicles to be equally correlated, which puts busy fractions off by up to 0.03 where vehicles stand
together. So each pair's own correlation is added, from the Markov chain of just those two.
"""

import numpy as np
from scipy import special

from optim.estimates.hypercube import Overloaded, Steady, System, by_vehicle, preferences

_CORRELATED_RANKS = 9  # calls that go deeper than this into their preferences are rare
# Vehicles at one site are busy for one reason, which a product over their pairs counts again and
# again. Unbounded, that sends calls to a site's last vehicle while its first stands idle.
_MOST_EFFECT = 2.0
_MOST_ROUNDS = 300
MOST_VEHICLES = 1000  # in one group; the pairs' chains take memory with its square
_TINY = 1e-12


def approximate(system: System) -> Steady:
    """The fixed point of the vehicles' busy fractions."""
    order, able = preferences(system)
    count, rate, everyone = len(order), system.rate, able.all(axis=0)
    service = np.maximum(np.nan_to_num(system.service, posinf=0.0), _TINY)
    mean = float(np.take_along_axis(service, order[:1], axis=0)[0] @ rate / rate.sum())
    busy = np.full(count, min(rate.sum() * mean / count, 0.9))
    together, blocking = np.zeros(order.shape), np.tile(busy, (count, 1))
    step, change = 0.5, np.zeros(count)
    for _ in range(_MOST_ROUNDS):
        number = _number_busy(count, rate.sum() * mean, system.queues)
        corrections = _log_corrections(number, number @ np.arange(count + 1) / count)
        logs = np.log(busy.clip(_TINY))[order]
        # By rank: the chance that all those preferred are busy, given that this one is free.
        ranked = able * np.exp(corrections[:, None] + together + np.cumsum(logs, axis=0) - logs)
        # The first choice's chance is exact. The rest must add up to that of finding any free.
        taken = ranked * (1 - busy[order])
        room = (1 - everyone * number[-1] - taken[0]).clip(0) / taken[1:].sum(axis=0).clip(_TINY)
        ranked[1:] *= np.where(everyone, room, np.minimum(room, 1))

        offered = by_vehicle(ranked, order)
        after_wait = np.full(count, system.queues * number[-1] / count)
        work, queued = (offered * service) @ rate, after_wait * (service @ rate)
        change, before = np.minimum((work + queued) / (1 + work), 1 - 1e-9) - busy, change
        step = min(step * 1.1, 0.5) if change @ before >= 0 else step / 2  # damps oscillation
        busy = busy + step * change
        at_once = offered * (1 - busy[:, None])
        share = at_once + after_wait[:, None]
        mean = float((share * service).sum(axis=0) @ rate / (share.sum(axis=0) @ rate))
        if np.abs(change).max() < 1e-5:
            break
        if count > 2:
            calls = (offered @ rate).clip(_TINY)
            pairs = _pair_chains(ranked * rate, order, calls, work.clip(_TINY) / calls, blocking)
            blocking = (pairs[..., 2] / (pairs[..., 0] + pairs[..., 2])).clip(1e-6)
            together += step * (_pair_effects(pairs, order) - together)
    converged = bool(np.abs(change).max() < 1e-3)
    return Steady(busy, at_once, after_wait, count / mean - rate.sum(), converged)


def _number_busy(count: int, load: float, queues: bool) -> np.ndarray:
    """The chances that 0 to `count` vehicles of an M/M/count system are busy."""
    k = np.arange(count + 1)
    logs = k * np.log(load) - special.gammaln(k + 1)
    if queues:
        if load >= count:
            raise Overloaded
        logs[-1] -= np.log1p(-load / count)
    return special.softmax(logs)


def _log_corrections(number: np.ndarray, mean_busy: float) -> np.ndarray:
    """Larson's Q: how much likelier than under independence j busy vehicles precede a free one."""
    count = len(number) - 1
    j, k = np.arange(count)[:, None], np.arange(count)
    drawn = special.gammaln(k + 1) - special.gammaln(np.maximum(k - j, 0) + 1)
    drawn -= special.gammaln(count + 1) - special.gammaln(count - j)
    with np.errstate(divide="ignore"):
        terms = np.where(k >= j, drawn + np.log(count - k) + np.log(number[:-1]), -np.inf)
    return special.logsumexp(terms, axis=1) - j[:, 0] * np.log(mean_busy) - np.log1p(-mean_busy)


def _pair_chains(
    ranked: np.ndarray, order: np.ndarray, calls: np.ndarray, mean: np.ndarray, blocking: np.ndarray
) -> np.ndarray:
    """For vehicles [a, b]: the chances that neither, only a, only b, and both are busy.

    The calls that reach a by passing b come only while b is busy, which it is for the share
    `blocking[a, b]` of a's free time.
    """
    count = len(order)
    passing = np.zeros(count * count)
    for rank in range(1, min(count, _CORRELATED_RANKS)):
        for ahead in order[:rank]:
            passing += np.bincount(order[rank] * count + ahead, ranked[rank], count * count)
    alone = (calls[:, None] - passing.reshape(count, count)).clip(_TINY)
    behind, clears = alone + passing.reshape(count, count) / blocking, 1 / mean[:, None]
    rates = np.zeros((count, count, 4, 4))  # [a, b, to, from]
    for (to, start), rate in {
        (1, 0): alone,
        (3, 2): behind,
        (0, 1): clears,
        (2, 3): clears,
    }.items():
        mirrored = (0, 2, 1, 3)  # the same transition, for b
        rates[..., to, start], rates[..., mirrored[to], mirrored[start]] = rate, rate.T
    rates[..., range(4), range(4)] = -rates.sum(axis=2)
    rates[..., 0, :] = 1
    return np.linalg.solve(rates, np.eye(4)[0]).clip(_TINY**2)


def _pair_effects(pairs: np.ndarray, order: np.ndarray) -> np.ndarray:
    """By rank: the log of the factor by which its pairs are more correlated than the average."""
    _, only_a, only_b, both = np.moveaxis(pairs, -1, 0)
    a, b, distinct = only_a + both, only_b + both, ~np.eye(len(order), dtype=bool)
    busy_free, busy_busy = np.log(only_a / a / (1 - b).clip(_TINY)), np.log(both / a / b)
    for logs in (busy_free, busy_busy):
        weights = np.outer(a[:, 0], a[:, 0])[distinct]  # idle vehicles' ratios are mere noise
        logs -= np.average(logs[distinct], weights=weights)
    effects, among_busy = np.zeros(order.shape), np.zeros(order.shape[1])
    for rank in range(1, min(len(order), _CORRELATED_RANKS)):
        effects[rank] = among_busy + busy_free[order[:rank], order[rank]].sum(axis=0)
        among_busy += busy_busy[order[:rank], order[rank]].sum(axis=0)
    effects[_CORRELATED_RANKS:] = among_busy
    return effects.clip(-30, _MOST_EFFECT)
