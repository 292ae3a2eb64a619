"""Expected covering over the periods of the day, as an integer program for a roster.

    maximise  sum over periods p and areas a of  calls[p, a] * (1 - exp(-depth[p, a]))

Each vehicle on duty in p that covers a adds -log(busy[p, its type]) to that depth. The share
covered is concave in the depth, so a broken line stands for it without further integers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from optim.deployment.cover import Cover
from optim.deployment.roster_moves import RosterMoves
from optim.deployment.rosters import Rosters
from optim.limits import MANY, Floats, Ints
from optim.program import BRANCH_AT_ONCE, Program, Term, diagonal, members
from scenarios.units import DAY, HOUR

_DEEPEST = 4.5  # an area that is missed one time in 90 counts as covered
_MOST_PIECES = 8
_MOST_ENTRIES = 150_000  # of the covering rows; beyond it, the smallest areas are left out
_GAP = 0.001
_HOUR_WORTH = 0.02  # about the calls that an hour more saves, as a share of those in an hour's work


def best_roster(
    moves: RosterMoves,
    busy: Floats,
    radius: float,
    *,
    work: float,
    seconds: float = np.inf,
    stop: Callable[[], bool] | None = None,
) -> Ints | None:
    """The counts that cover most at this multiple of the target, with `busy` as [period, type].

    The relaxed program is solved first, and whole numbers are then sought among the duties that it
    uses. If the `work` allowed finds none, its own counts are rounded.
    """
    rosters = moves.rosters

    def solved(upper: Floats, **how: Any) -> Floats | None:
        program = Program()
        counts = _roster(program, rosters, upper)
        gains = _covering(program, rosters, counts, moves.cover, busy, radius)
        charge = _HOUR_WORTH * moves.overtime * moves.cover.weights.sum() / hours, counts
        found = program.minimise(*gains, charge, seconds=seconds / 2, stop=stop, **how)
        return None if found.values is None else found.values[counts]

    upper, hours = rosters.most_on_each(), max(DAY / HOUR * moves.load.sum(axis=1).mean(), 24)
    if (relaxed := solved(upper, relax=True)) is None:
        return None
    upper = np.minimum(upper, np.ceil(relaxed - 1e-6))
    whole = solved(upper, work=work, mip_rel_gap=_GAP, **BRANCH_AT_ONCE)
    return np.floor(relaxed + 0.3 if whole is None else whole + 0.5).astype(np.int64)


def _roster(program: Program, rosters: Rosters, upper: Floats) -> Ints:
    """Add counts within the limits."""
    duties, size = rosters.duties, len(rosters.lower)
    counts = program.variables(size, lower=rosters.lower, upper=upper, integer=True)
    spaces, most = rosters.spaces
    program.constrain((spaces, counts), upper=most)
    program.constrain((sparse.coo_array(rosters.usage), counts), upper=rosters.allowed)
    program.constrain((rosters.at_site, counts), lower=rosters.keep_open)
    program.constrain((rosters.of_type, counts), lower=rosters.needed.ravel())
    if np.isfinite(rosters.budget):
        opened = program.variables(len(rosters.keep_open), integer=True)
        program.constrain((1, counts), (diagonal(-upper), opened[duties.site]), upper=0)
        costs = (duties.price, counts), (rosters.limits.site_cost, opened)
        program.constrain(*costs, upper=rosters.budget)
    if rosters.most_moves < MANY:
        left = program.variables(size, upper=rosters.origin)
        program.constrain((1, counts), (1, left), lower=rosters.origin)
        program.constrain((np.ones(size), left), upper=rosters.most_moves)
    return counts


def _covering(
    program: Program, rosters: Rosters, counts: Ints, cover: Cover, busy: Floats, radius: float
) -> list[Term]:
    """Add each period's broken lines, and return minus the calls covered."""
    on_duty = program.variables(rosters.on_duty.shape[0], upper=np.inf)
    program.constrain((rosters.on_duty, counts), (-1, on_duty), lower=0, upper=0)
    areas = np.flatnonzero((cover.radius == radius) & cover.reaches.any(axis=0))
    areas = areas[np.argsort(-cover.weights[:, areas].sum(axis=0), kind="stable")]
    areas = areas[np.cumsum(cover.reaches[:, areas].sum(axis=0)) * len(busy) <= _MOST_ENTRIES]
    reaches, gains = sparse.csr_array(cover.reaches[:, areas].T.astype(float)), list[Term]()
    for period, posts in enumerate(on_duty.reshape(len(busy), -1)):
        depth = -np.log(busy[period, rosters.limits.vehicle])
        step = max(depth.min(), _DEEPEST / _MOST_PIECES)
        slopes = -np.diff(np.exp(-step * np.arange(np.ceil(_DEEPEST / step) + 1)))
        pieces = program.variables(len(areas) * len(slopes))
        owner = members(np.repeat(np.arange(len(areas)), len(slopes)), len(areas))
        program.constrain((owner, pieces), (reaches @ diagonal(-depth / step), posts), upper=0)
        gains.append((-np.outer(cover.weights[period, areas], slopes).ravel(), pieces))
    return gains
