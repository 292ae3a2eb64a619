"""What a plan may be.

A plan is an integer vector of counts over options, an option being a (site, vehicle type) pair.
A site is open when it holds a vehicle. Every check takes one plan or a stack of plans.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Count = int | tuple[int, int]  # exactly so many, or from the first to the second

MANY = 10**6  # stands for "no limit" in integer arrays


class Infeasible(InputError):
    """No plan meets the constraints. The message says why, and what would do."""


@dataclass(frozen=True, eq=False)
class Limits:
    """The constraints that every model and search shares. Make one with `Limits.of`."""

    site: Ints  # by option
    vehicle: Ints  # by option
    lower: Ints  # by option
    upper: Ints  # by option; already no more than the other limits allow
    vehicle_cost: Floats  # by option
    capacity: Ints  # by site; 0 where the site must stay closed
    keep_open: Bools  # by site
    site_cost: Floats  # by site
    fleet_min: Ints  # by vehicle type
    fleet_max: Ints  # by vehicle type
    total: tuple[int, int]  # least and most vehicles in all
    open_sites: tuple[int, int]  # least and most open sites
    budget: float
    site_names: tuple[str, ...]
    vehicle_names: tuple[str, ...]

    @classmethod
    def of(
        cls,
        site: ArrayLike,
        vehicle: ArrayLike = 0,
        *,
        lower: ArrayLike = 0,
        upper: ArrayLike = MANY,
        capacity: ArrayLike = MANY,
        keep_open: Iterable[int] = (),
        keep_closed: Iterable[int] = (),
        fleet: ArrayLike = MANY,
        fleet_min: ArrayLike = 0,
        exact_fleet: bool = False,
        total: Count | None = None,
        open_sites: Count | None = None,
        budget: float | None = None,
        vehicle_cost: ArrayLike = 0.0,
        site_cost: ArrayLike = 0.0,
        site_names: Sequence[str] = (),
        vehicle_names: Sequence[str] = (),
    ) -> Self:
        """Limits over the options `(site[i], vehicle[i])`. A scalar stands for all entries.

        `fleet` is the most vehicles of each type, or their exact number with `exact_fleet`.
        `vehicle_cost` is by option; `site_cost` is paid once for each open site.
        """
        site = np.asarray(site, dtype=np.int64)
        if not site.size:
            raise Infeasible("no site can host any vehicle: check what the sites may host")
        vehicle = _counts(vehicle, len(site))
        sites = max(site.max() + 1, len(site_names), np.size(capacity), np.size(site_cost))
        types = max(vehicle.max() + 1, len(vehicle_names), np.size(fleet))
        room = _counts(capacity, sites)
        room[list(keep_closed)] = 0
        fleet_max = _counts(fleet, types)
        in_all = _span(total)
        cost = np.full(len(site), vehicle_cost, dtype=float)
        opening = np.full(sites, site_cost, dtype=float)
        most = np.minimum.reduce([_counts(upper, len(site)), room[site], fleet_max[vehicle]])
        most = np.minimum(most, in_all[1])
        if budget is not None:
            spare = budget * (1 + 1e-9) - opening[site]
            affordable = np.divide(spare, cost, out=np.full(len(site), np.inf), where=cost > 0)
            most = np.where(spare < 0, 0, np.minimum(most, affordable)).astype(np.int64)
        limits = cls(
            site=site,
            vehicle=vehicle,
            lower=_counts(lower, len(site)),
            upper=most,
            vehicle_cost=cost,
            capacity=room,
            keep_open=np.isin(np.arange(sites), list(keep_open)),
            site_cost=opening,
            fleet_min=fleet_max if exact_fleet else _counts(fleet_min, types),
            fleet_max=fleet_max,
            total=in_all,
            open_sites=_span(open_sites),
            budget=np.inf if budget is None else float(budget),
            site_names=tuple(site_names) or tuple(str(i) for i in range(sites)),
            vehicle_names=tuple(vehicle_names) or tuple(str(i) for i in range(types)),
        )
        if conflicts := limits._conflicts():
            raise Infeasible(*conflicts)
        return limits

    @property
    def size(self) -> int:
        """The number of options."""
        return len(self.site)

    def by_site(self, plans: ArrayLike) -> Ints:
        """The vehicles at each site."""
        return _add_up(np.asarray(plans), self.site, len(self.capacity))

    def by_vehicle(self, plans: ArrayLike) -> Ints:
        """The vehicles of each type."""
        return _add_up(np.asarray(plans), self.vehicle, len(self.fleet_max))

    def cost(self, plans: Ints) -> Floats:
        """What the vehicles and the open sites cost."""
        return plans @ self.vehicle_cost + (self.by_site(plans) > 0) @ self.site_cost

    def affordable(self, cost: ArrayLike) -> Bools:
        """Whether a cost is within the budget, rounding errors aside."""
        return np.asarray(cost) <= self.budget * (1 + 1e-9)

    def fits(self, plans: Ints) -> Bools:
        """Whether no upper limit is passed, as must hold of a plan still being built."""
        at_site = self.by_site(plans)
        return (
            (plans <= self.upper).all(-1)
            & (at_site <= self.capacity).all(-1)
            & (self.by_vehicle(plans) <= self.fleet_max).all(-1)
            & (plans.sum(-1) <= self.total[1])
            & ((at_site > 0).sum(-1) <= self.open_sites[1])
            & self.affordable(plans @ self.vehicle_cost + (at_site > 0) @ self.site_cost)
        )

    def feasible(self, plans: Ints) -> Bools:
        """Whether every limit is met."""
        opened = self.by_site(plans) > 0
        return (
            self.fits(plans)
            & (plans >= self.lower).all(-1)
            & (opened >= self.keep_open).all(-1)
            & (self.by_vehicle(plans) >= self.fleet_min).all(-1)
            & (plans.sum(-1) >= self.total[0])
            & (opened.sum(-1) >= self.open_sites[0])
        )

    def most_by_vehicle(self) -> Ints:
        """A bound on how many vehicles of each type a plan can hold."""
        return np.minimum(np.minimum(self.by_vehicle(self.upper), self.fleet_max), self.total[1])

    def _conflicts(self) -> list[str]:
        """The contradictions that show without solving anything."""
        sites, types = self.site_names, self.vehicle_names
        room = np.minimum(self.by_site(self.upper), self.capacity)
        places = self.by_vehicle(self.upper)
        needed = int((self.keep_open | (self.by_site(self.lower) > 0)).sum())
        most = int(min(room.sum(), self.most_by_vehicle().sum(), self.total[1]))
        found = [
            f"site '{sites[s]}' must stay open, but is closed, over the budget or hosts nothing"
            for s in np.flatnonzero(self.keep_open & (room == 0))
        ]
        found += [
            f"site '{sites[self.site[o]]}' must hold {self.lower[o]} of "
            f"'{types[self.vehicle[o]]}', but the other limits allow {self.upper[o]}"
            for o in np.flatnonzero(self.lower > self.upper)
        ]
        found += [
            f"the fleet has {self.fleet_min[v]} of '{types[v]}', but the sites and the budget "
            f"allow {places[v]}: raise a capacity or lower the fleet"
            for v in np.flatnonzero(self.fleet_min > places)
        ]
        least = max(self.total[0], int(self.fleet_min.sum()))
        if least > most and not found:
            found.append(
                f"{least} vehicles must be placed, but the limits allow at most {most}"
                if most or np.isinf(self.budget)
                else "no vehicle can be placed: raise the budget, or check the sites' capacities"
            )
        if needed > (allowed := min(self.open_sites[1], most)) and not found:
            found.append(f"{needed} sites must stay open, but the limits allow at most {allowed}")
        if self.open_sites[0] > (usable := min(int((room > 0).sum()), most)):
            found.append(f"{self.open_sites[0]} sites are asked for, but at most {usable} can open")
        if (self.upper >= MANY).any():
            found.append("nothing limits the number of vehicles: give a fleet or a budget")
        return found


def _counts(values: ArrayLike, size: int) -> Ints:
    return np.minimum(np.full(size, values, dtype=float), MANY).astype(np.int64)


def _span(count: Count | None) -> tuple[int, int]:
    if count is None:
        return 0, MANY
    return count if isinstance(count, tuple) else (count, count)


def _add_up(plans: NDArray, group: Ints, groups: int) -> Ints:
    if plans.ndim == 1:
        return np.bincount(group, plans, groups).astype(np.int64)
    cells = (np.arange(len(plans))[:, None] * groups + group).ravel()
    sums = np.bincount(cells, plans.ravel(), len(plans) * groups)
    return sums.reshape(len(plans), groups).astype(np.int64)
