"""The stresses that a search guards against, and how it weighs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.limits import Floats
from scenarios.errors import InputError, suggest
from scenarios.stresses.disruption import NORMAL, THROUGHOUT, Disruption, LostVehicles
from scenarios.stresses.suite import chosen_stresses, disrupt_each, known_stresses
from scenarios.world import World

AIMS = ("worst", "mean")
EACH_SITE = "each-site"


class Situation(NamedTuple):
    """Normal times, a stress, or the loss of one `site`."""

    name: str
    stress: Disruption
    weight: float
    site: str | None = None


@dataclass(frozen=True, eq=False)
class Robustness:
    """Scores a plan by its worst situation, or by their weighted mean. Normal times come first."""

    aim: str
    situations: Sequence[Situation]

    def worst(self, costs: Floats) -> int:
        """The situation that is worst on average; the worst of each run would add up bad luck."""
        return int(costs.mean(axis=1).argmax())

    def combine(self, costs: Floats, worst_by: Floats | None = None) -> Floats:
        """One cost for each replication, from costs as [situation, replication]."""
        if self.aim == "worst":
            return costs[self.worst(costs if worst_by is None else worst_by)]
        return np.average(costs, axis=0, weights=[own.weight for own in self.situations])


def robustness_for(
    world: World, stresses: str | Sequence[str] | None, aim: str | None
) -> Robustness | None:
    """The robustness that these options ask for. An aim alone takes the scenario's own stresses."""
    if not stresses and aim is None:
        return None
    if aim is not None and aim not in AIMS:
        raise InputError(f"option robust: there is no aim '{aim}'; {suggest(aim, AIMS)}")
    known = known_stresses(world)
    asked = [stresses] if isinstance(stresses, str) else stresses or list(world.settings.stresses)
    if not asked:
        raise InputError(
            f"option robust: {world.scenario.path} declares no stress; "
            f"name some with the option stress: {', '.join([*known, EACH_SITE])}"
        )
    names = chosen_stresses(world, asked, [EACH_SITE])
    found = disrupt_each(world, [name for name in names if name in known])
    situations = [Situation("normal", NORMAL, 1.0)]
    situations += [Situation(name, stress, known[name].weight) for name, stress in found.items()]
    if EACH_SITE in names:
        # Every site is as likely to be lost, used or not, so no plan gains by using more or fewer.
        sites = world.scenario.region.sites
        ids = sites.ids[~sites.closed].tolist()
        for site in ids:
            loss = Disruption(losses=(LostVehicles(THROUGHOUT, frozenset([site])),))
            situations.append(Situation(f"site:{site}", loss, 1 / len(ids), site))
    return Robustness(aim or AIMS[0], situations)
