"""Rescue priorities: TOPSIS over indicators, weighted by the Analytic Network Process."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from optim.limits import Bools, Floats
from scenarios.errors import InputError, suggest

GOAL = "goal"
MOST_INCONSISTENT = 0.1
# Saaty's mean consistency index of random judgements, for 3 to 15 things compared.
RANDOM_INDEX = (0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48, 1.56, 1.57, 1.59)

Pair = tuple[str, str, float]  # the first matters so many times as much as the second
Judgement = tuple[str, Sequence[Pair]]  # with respect to what, and every pair of what is compared


def topsis(indicators: Floats, weights: Floats, urgent_when_high: Bools) -> Floats:
    """Each row's closeness to the most urgent case, from 0 (least on every indicator) to 1."""
    size = np.linalg.norm(indicators, axis=0)
    scaled = (
        indicators / np.where(size > 0, size, 1) * np.where(urgent_when_high, weights, -weights)
    )
    to_most = np.linalg.norm(scaled - scaled.max(0), axis=1)
    to_least = np.linalg.norm(scaled - scaled.min(0), axis=1)
    span = to_most + to_least
    return np.divide(to_least, span, out=np.ones(len(span)), where=span > 0)


def local_weights(pairs: Sequence[Pair]) -> tuple[dict[str, float], float]:
    """The principal eigenvector of pairwise judgements, and their consistency ratio."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair[:2]))
    ratios = np.eye(len(names))
    for a, b, ratio in pairs:
        i, j = names.index(a), names.index(b)
        if ratios[i, j]:
            raise InputError(f"'{a}' is compared with '{b}' more than once; keep one pair")
        ratios[i, j], ratios[j, i] = ratio, 1 / ratio
    for i, j in combinations(range(len(names)), 2):
        if not ratios[i, j]:
            raise InputError(f"'{names[i]}' is not compared with '{names[j]}'; add that pair")
    values, vectors = np.linalg.eig(ratios)
    vector, size = np.abs(vectors[:, values.real.argmax()]), len(names)
    index = (values.real.max() - size) / (size - 1)
    ratio = index / RANDOM_INDEX[min(size, 15) - 3] if size > 2 else 0.0
    return dict(zip(names, (vector / vector.sum()).tolist(), strict=True)), max(ratio, 0.0)


def anp(clusters: Mapping[str, str], judgements: Sequence[Judgement]) -> dict[str, float]:
    """The indicators' weights: the goal's column in the limit of the weighted supermatrix.

    `clusters` names each indicator's cluster. A judgement compares clusters, with respect to the
    goal or a cluster, or else one cluster's indicators, with respect to the goal or an indicator.
    """
    names = list(clusters)
    groups = list(dict.fromkeys(clusters.values()))
    if clash := (set(names) & set(groups)) | ({GOAL} & {*names, *groups}):
        raise InputError(f"'{min(clash)}' names two things; rename the indicator or the cluster")
    member = np.array([[clusters[name] == group for name in names] for group in groups], float)
    # Columns are the indicators, then the goal. What the goal has no judgement on counts equally.
    local = np.column_stack([np.zeros((len(names),) * 2), 1 / (member.sum(1) @ member)])
    shares = np.ones((len(groups), len(names) + 1))
    judged = set()
    for given, pairs in judgements:
        weights = _consistent(given, pairs, [*names, *groups])
        among = {clusters.get(name) for name in weights}
        of_clusters = among == {None}
        if len(among) > 1 or given not in (GOAL, *(groups if of_clusters else names)):
            raise InputError(
                f"judgement for '{given}': compare clusters for the goal or a cluster, or the "
                "indicators of one cluster for the goal or an indicator"
            )
        if (key := (given, *among)) in judged:
            raise InputError(
                f"judgement for '{given}': the same things are compared twice; keep one"
            )
        judged.add(key)
        owners = [*(clusters.values() if of_clusters else names), GOAL]
        columns = np.flatnonzero(np.array(owners) == given)
        if of_clusters:
            shares[:, columns] = np.array([[weights.get(group, 0.0)] for group in groups])
        else:
            rows = [row for row, name in enumerate(names) if clusters[name] in among]
            local[rows, columns[0]] = [weights.get(names[row], 0.0) for row in rows]
    weighted = local * (member.T @ shares)
    alone = np.flatnonzero(weighted.sum(0) == 0)
    weighted[alone, alone] = 1  # what depends on nothing keeps its weight, as in a hierarchy
    weighted /= weighted.sum(0)
    # Averaging with the identity keeps the limit and stops cycles from oscillating.
    limit = (weighted[:, :-1] + np.eye(len(names))) / 2
    for _ in range(40):
        limit = limit @ limit
        limit /= limit.sum(0)
    return dict(zip(names, (limit @ weighted[:, -1]).tolist(), strict=True))


def _consistent(given: str, pairs: Sequence[Pair], known: list[str]) -> dict[str, float]:
    for name in (given, *(name for pair in pairs for name in pair[:2])):
        if name not in known and name != GOAL:
            raise InputError(
                f"judgement for '{given}': unknown name '{name}'; {suggest(name, known)}"
            )
    try:
        weights, ratio = local_weights(pairs)
    except InputError as error:
        raise InputError(f"judgement for '{given}': {error}") from None
    if ratio > MOST_INCONSISTENT:
        a, b, said = max(pairs, key=lambda p: abs(np.log(p[2] * weights[p[1]] / weights[p[0]])))
        raise InputError(
            f"judgement for '{given}': the consistency ratio is {ratio:.2f}, above "
            f"{MOST_INCONSISTENT}; look again at '{a}' against '{b}', given as {said:g} where "
            f"the pairs together suggest {weights[a] / weights[b]:.2g}"
        )
    return weights
