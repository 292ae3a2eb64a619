"""Dynamic MEXCLP, after Jagtenberg, Bhulai and van der Mei (2015)."""

from math import inf

import numpy as np

from sim.agents.movement import Site
from sim.agents.relocation.sites import Sites, way_to
from sim.agents.vehicle import Vehicle
from sim.codes import EXACT
from sim.coverage import demand_rows, free_response, on_time
from sim.model import Model

_SAME_GAIN = 1e-12


class Dmexclp:
    """A vehicle that clears goes where it adds most expected coverage."""

    def __init__(self, model: Model, name: str, sites: Sites) -> None:
        self._rule, self._sites = model.world.settings.dispatch.relocation[name], sites
        self._covers, self._shares = _coverage(model, name)

    def post_for(self, vehicle: Vehicle) -> Site:
        """Of equal gains, the nearer site wins."""
        others = [post.place for post in self._sites.posts_of_others(vehicle)]
        all_busy = self._rule.busy_fraction ** self._covers[others].sum(axis=0)
        gains = (self._covers @ (self._shares * all_busy)).tolist()
        best, most = vehicle.post, -inf
        for site in self._sites.possible_posts(vehicle, self._rule.max_trip):
            gain = gains[site.place]
            if gain > most + _SAME_GAIN or (
                gain >= most - _SAME_GAIN and way_to(vehicle, site) < way_to(vehicle, best) - EXACT
            ):
                best, most = site, gain
        return best


def _coverage(model: Model, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Which calls each site covers, and their shares of the rate."""
    if (key := f"agents: coverage of {name}") not in model.prepared:
        rows = demand_rows(model.world)
        covers = on_time(free_response(model.world, name, rows), rows.target)
        model.prepared[key] = covers.astype(float), rows.rate / (rows.rate.sum() or 1.0)
    return model.prepared[key]
