"""Larson's hypercube queueing model, solved exactly.

Calls are Poisson, and each row of demand has a fixed order of preference among the vehicles that
can serve it. The first free one goes, from its site. If all are busy, the call joins one queue,
first come first served, or is lost.
"""

from dataclasses import dataclass

import numpy as np

EXACT_UP_TO = 13  # vehicles: 8,192 states
_TOLERANCE = 1e-9
_MOST_SWEEPS = 2000


@dataclass(frozen=True, eq=False)
class System:
    """Vehicles that share calls. Times are infinite where a vehicle cannot serve a row."""

    rate: np.ndarray  # [row]
    response: np.ndarray  # [vehicle, row]
    service: np.ndarray  # [vehicle, row]
    queues: bool  # only if every vehicle can serve every row


@dataclass(frozen=True, eq=False)
class Steady:
    """The long run."""

    busy: np.ndarray  # [vehicle]
    at_once: np.ndarray  # [vehicle, row]: the chance that it takes a call which need not wait
    after_wait: np.ndarray  # [vehicle]: the chance that a call waits, and then gets this vehicle
    wait_rate: float  # a wait is exponential with this rate
    converged: bool = True


class Overloaded(Exception):
    """More work arrives than the vehicles can do, so there is no steady state."""


def preferences(system: System) -> tuple[np.ndarray, np.ndarray]:
    """As [rank, row]: which vehicle is preferred, ties by the plan, and whether it can serve."""
    order = np.argsort(system.response, axis=0, kind="stable")
    return order, np.isfinite(np.take_along_axis(system.response, order, axis=0))


def by_vehicle(by_rank: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Values by rank, put in the order of the vehicles."""
    values = np.empty_like(by_rank)
    np.put_along_axis(values, order, by_rank, axis=0)
    return values


def _subset_sums(values: np.ndarray, count: int, *, supersets: bool = False) -> np.ndarray:
    """For each set of vehicles (last axis, as bits), the sum over its subsets or supersets."""
    sums = values.copy()
    for bit in range(count):
        halves = sums.reshape(*values.shape[:-1], -1, 2, 1 << bit)
        halves[..., int(not supersets), :] += halves[..., int(supersets), :]
    return sums


def solve_exactly(system: System) -> Steady:
    """The Markov chain's steady state. Each vehicle's service time is fitted to its calls."""
    order, able = preferences(system)
    count, total = len(order), system.rate.sum()
    states, bits = np.arange(1 << count), 1 << np.arange(count)
    is_busy, other = (states & bits[:, None]) > 0, states ^ bits[:, None]
    ahead = np.cumsum(bits[order], axis=0) - bits[order]  # [rank, row]: those preferred, as bits
    calls = np.zeros((count, len(states)))
    np.add.at(calls, (order, ahead), able * system.rate)
    # A free vehicle gets a row's calls in every state in which all those ahead of it are busy.
    sent = _subset_sums(calls, count) * ~is_busy

    service = np.maximum(np.nan_to_num(system.service, posinf=0.0), _TOLERANCE)
    share = by_vehicle(able * 0.1 ** np.arange(count)[:, None], order)
    chance, mean = np.full(len(states), 1 / len(states)), np.zeros(count)
    for _ in range(100):
        before, mean = mean, (share * service) @ system.rate / (share @ system.rate)
        load = total / (1 / mean).sum()
        if system.queues and load >= 1:
            raise Overloaded
        chance = _balance(chance, sent, is_busy / mean[:, None], other)
        scaled = chance.copy()
        scaled[-1] /= 1 - load * system.queues  # the queue's states hang from the one with all busy
        all_of = _subset_sums(scaled / scaled.sum(), count, supersets=True)
        at_once = by_vehicle(able * (all_of[ahead] - all_of[ahead | bits[order]]), order).clip(0)
        after_wait = system.queues * all_of[-1] / mean / (1 / mean).sum()
        share = at_once + after_wait[:, None] + 1e-300 * np.isfinite(system.response)
        if np.allclose(mean, before, rtol=1e-6):
            break
    converged = np.allclose(mean, before, rtol=1e-3)
    return Steady(all_of[bits], at_once, after_wait, (1 / mean).sum() - total, converged)


def _balance(
    chance: np.ndarray, sent: np.ndarray, cleared: np.ndarray, other: np.ndarray
) -> np.ndarray:
    """Gauss–Seidel on the balance equations.

    Every transition changes the number of busy vehicles by one, so the states with an even number
    and those with an odd number can be updated in turn.
    """
    leaving = sent + cleared
    outflow, inflow = leaving.sum(axis=0), np.take_along_axis(leaving, other, axis=1)
    odd = (cleared > 0).sum(axis=0) % 2 == 1
    halves = [(own, inflow[:, own] / outflow[own], other[:, own]) for own in (odd, ~odd)]
    for _ in range(_MOST_SWEEPS):
        before, chance = chance, chance.copy()
        for own, weights, sources in halves:
            chance[own] = (weights * chance[sources]).sum(axis=0)
        chance /= chance.sum()
        if np.abs(chance - before).sum() < _TOLERANCE:
            break
    return chance
