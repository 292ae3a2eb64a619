"""Mixed-integer programs, built in sparse blocks and solved by HiGHS.

HiGHS's tolerances are absolute, so the objective and each row are scaled to numbers near 1 first.
Scales are powers of two, which lose no digit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optim import highs
from optim.limits import MANY, Floats, Ints, Limits
from scenarios.errors import InputError

Term = tuple[Any, Ints]  # coefficients, and the variables that they multiply
# Options for tight relaxations, where branching closes the gap sooner than sub-searches do.
BRANCH_AT_ONCE = {
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
WIDEST = 2.0**26  # the largest coefficient that a scaled objective may have


@dataclass(frozen=True)
class Outcome:
    """What HiGHS found. `proven` with no values means that the program is infeasible."""

    values: Floats | None
    objective: float
    bound: float
    proven: bool
    unit: float = 1.0  # of the objective, in which the solver's tolerances hold
    work: float = 0.0

    @property
    def gap(self) -> float:
        """How much better the optimum could be, as a share of the objective."""
        if self.proven:
            return 0.0
        return abs(self.objective - self.bound) / max(abs(self.objective), 1e-12 * self.unit)

    def counts(self, variables: Ints) -> Ints:
        """The values of integer variables."""
        assert self.values is not None
        return np.rint(self.values[variables]).astype(np.int64)


class Program:
    """A minimisation over blocks of variables, each block known by its column numbers."""

    def __init__(self) -> None:
        self.size = 0
        self._columns: list[Floats] = []  # lower, upper, integrality
        self._rows: list[Floats] = []  # lower, upper
        self._cells: list[tuple[Ints, Ints, Floats]] = []
        self._height = 0

    def variables(
        self, count: int, *, lower: ArrayLike = 0, upper: ArrayLike = 1, integer: bool = False
    ) -> Ints:
        """Add variables, and return their columns."""
        self._columns.append(np.array([np.full(count, v, float) for v in (lower, upper, integer)]))
        self.size += count
        return np.arange(self.size - count, self.size)

    def constrain(
        self, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> None:
        """Add rows that bound a sum of terms.

        A term's coefficients are a matrix, a vector (one row) or a number (one row a variable).
        """
        for coefficients, columns in terms:
            if np.isscalar(coefficients):
                block = (sparse.eye_array(len(columns)) * coefficients).tocoo()
            elif sparse.issparse(coefficients):
                block = coefficients.tocoo()
            else:
                block = sparse.coo_array(np.atleast_2d(coefficients))
            self._cells.append((block.row + self._height, columns[block.col], block.data))
        height = block.shape[0]
        self._rows.append(np.array([np.full(height, v, float) for v in (lower, upper)]))
        self._height += height

    def place(self, limits: Limits) -> tuple[Ints, Ints]:
        """Add a plan within `limits`. Returns its counts, and whether each site is open."""
        counts = self.variables(limits.size, lower=limits.lower, upper=limits.upper, integer=True)
        sites = len(limits.capacity)
        at_site = members(limits.site, sites)
        if np.array_equal(limits.site, np.arange(sites)) and limits.upper.max() <= 1:
            opened = counts
            self.constrain((1, counts[limits.keep_open]), lower=1)
        else:
            opened = self.variables(sites, lower=limits.keep_open, integer=True)
            room = np.minimum(limits.capacity, limits.by_site(limits.upper))
            self.constrain((at_site, counts), (diagonal(-room), opened), upper=0)
            self.constrain((at_site, counts), (-1, opened), lower=0)
            # Implied by the rows above for integers, but much tighter in the relaxation.
            self.constrain((1, counts), (diagonal(-limits.upper), opened[limits.site]), upper=0)
        of_type = members(limits.vehicle, len(limits.fleet_max))
        self.constrain((of_type, counts), lower=limits.fleet_min, upper=limits.fleet_max)
        for columns, (least, most) in ((counts, limits.total), (opened, limits.open_sites)):
            if (least, most) != (0, MANY):
                self.constrain((np.ones(len(columns)), columns), lower=least, upper=most)
        if np.isfinite(limits.budget):
            self.constrain(
                (limits.vehicle_cost, counts), (limits.site_cost, opened), upper=limits.budget
            )
        return counts, opened

    @property
    def entries(self) -> int:
        """The size of the matrix."""
        return sum(len(values) for _, _, values in self._cells)

    def minimise(
        self,
        *terms: Term,
        offset: float = 0.0,
        unit: float | None = None,
        start: tuple[Ints, ArrayLike] | None = None,
        relax: bool = False,
        seconds: float = np.inf,
        stop: Callable[[], bool] | None = None,
        work: float = np.inf,
        **options: Any,
    ) -> Outcome:
        """Minimise a sum of terms, with HiGHS's own `options`.

        `unit` is an ordinary step of the objective; by default, a typical coefficient. `start`
        gives some variables' values in a known solution. `relax` drops integrality.
        """
        setup, each = root_work(self.entries), 4e-6 * max(self.entries, 250)
        if setup > work or seconds <= 0 or (stop is not None and stop()):
            return Outcome(None, np.inf, -np.inf, proven=False)
        cost = np.zeros(self.size)
        for coefficients, columns in terms:
            np.add.at(cost, columns, coefficients)
        unit = unit or typical(cost)
        arrays = self._arrays(cost / unit, start, relax)
        try:
            found = highs.run(arrays, options, seconds, stop, (work - setup) / each)
        except highs.Failed as error:
            raise InputError(
                f"{error}; look for extreme weights, distances or costs, or use the method 'local'"
            ) from None
        objective, bound = (value * unit + offset for value in (found.objective, found.bound))
        values = found.values if len(found.values) else None
        used = setup + each * found.checkpoints
        return Outcome(values, objective, bound, found.proven, unit, used)

    def _arrays(
        self, cost: Floats, start: tuple[Ints, ArrayLike] | None, relax: bool
    ) -> highs.Arrays:
        lower, upper, integer = np.hstack(self._columns)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._cells, strict=True))
        units = _row_units(rows, values, self._height)
        row_lower, row_upper = np.hstack(self._rows) / units
        shape = self._height, self.size
        matrix = sparse.csc_array((values / units[rows], (rows, columns)), shape, float)
        matrix.eliminate_zeros()
        known_columns, known_values = start or ((), ())
        return highs.Arrays(
            cost,
            lower,
            upper,
            row_lower,
            row_upper,
            matrix.indptr.astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
            (integer * (not relax)).astype(np.int32),
            np.asarray(known_columns, np.int32),
            np.asarray(known_values, float),
        )


def root_work(entries: float) -> float:
    """The work of a program before its first branch.

    Work is counted, not timed, so a bound on it gives the same result on any machine. The formula
    is fitted to covering and median programs, so that 1 is of the order of a processor second.
    """
    return 0.003 + (entries / 25_000) ** 1.5


def typical(values: ArrayLike) -> float:
    """A power of two near the median size of the values that are neither 0 nor infinite."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    if not len(sizes):
        return 1.0
    return float(_power_of_two(max(np.median(sizes), sizes.max() / WIDEST)))


def _row_units(rows: Ints, values: Floats, height: int) -> Floats:
    """What to divide each row by, so that its coefficients are not all above 1, or all below."""
    sizes = np.abs(values).astype(float)
    least, most = np.full(height, np.inf), np.zeros(height)
    np.minimum.at(least, rows, np.where(sizes > 0, sizes, np.inf))
    np.maximum.at(most, rows, sizes)
    unit = np.maximum(np.clip(1.0, least, most), most / WIDEST)
    return _power_of_two(np.where(most > 0, unit, 1.0))


def _power_of_two(values: ArrayLike) -> Floats:
    return np.ldexp(0.5, np.frexp(values)[1])


def members(group: Ints, groups: int, values: ArrayLike = 1.0) -> sparse.coo_array:
    """The matrix that adds up variables by group: entry (group[i], i) is values[i]."""
    size = len(group)
    return sparse.coo_array(
        (np.full(size, values, float), (group, np.arange(size))), (groups, size)
    )


def diagonal(values: ArrayLike) -> sparse.coo_array:
    """The matrix that scales each variable in a row of its own."""
    size = np.size(values)
    return members(np.arange(size), size, values)
