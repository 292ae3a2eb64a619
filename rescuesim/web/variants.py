"""The scenario with new sites, other demand or a stress. The latest few are kept ready."""

from collections.abc import Mapping
from functools import lru_cache

from rescuesim.web.drafts import Conditions, Draft, NewSite
from scenarios import new_sites
from scenarios.feasibility import check_plan
from scenarios.plan import Plan
from scenarios.stresses.suite import disrupt_each
from scenarios.world import World, build_world
from sim.model import Model

WHAT_IF = "what-if"  # the name of the plan on the map, until it has one of its own


class Variants:
    """`given` are the plans that the server was started with. The first is today's."""

    def __init__(self, world: World, given: Mapping[str, Plan]) -> None:
        self.base, self.given = world, given
        self.today_name, self.today = next(iter(given.items()))
        self.digest, self._usual = world.scenario.digest, Model(world)
        self._with_sites = lru_cache(4)(self._add_sites)
        self.world = lru_cache(4)(self._world)
        self.model = lru_cache(3)(self._model)

    def plan(self, draft: Draft) -> Plan:
        """A draft's plan, not yet checked."""
        return draft.plan(self.given.get(draft.base, self.today))

    def check(self, draft: Draft) -> None:
        """Raise if `simulate` would refuse a draft's plan."""
        check_plan(self.world(draft.sites, 1.0), self.plan(draft), WHAT_IF)

    def _add_sites(self, sites: tuple[NewSite, ...]) -> World:
        if not sites:
            return self.base
        added = [new_sites.NewSite(site.id, site.name, (site.x, site.y)) for site in sites]
        return build_world(new_sites.with_sites(self.base.scenario, added), like=self.base)

    def _world(self, sites: tuple[NewSite, ...], demand: float) -> World:
        """Demand is a change of the rates, so that a downloaded scenario can hold it."""
        world = self._with_sites(sites)
        if demand == 1:
            return world
        rates = {
            f"incidents.{name}.rate": f"{incidents.rate * 60 * demand:.10g} /h"
            for name, incidents in world.settings.incidents.items()
        }
        return build_world(world.scenario.with_values(rates), like=world)

    def _model(self, sites: tuple[NewSite, ...], conditions: Conditions) -> Model:
        world, name = self.world(sites, conditions.demand), conditions.stress
        model = Model(world, like=self._usual)
        return model.under(disrupt_each(world, [name])[name]) if name else model
