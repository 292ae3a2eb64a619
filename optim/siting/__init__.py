"""From a scenario or a matrix to a siting model, and from its solution to a plan."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from optim.limits import Floats, Infeasible
from optim.problem import Settings
from optim.siting.air_centres import solve as air_centres
from optim.siting.air_ground import solve as air_ground
from optim.siting.classic import solve as classics
from optim.siting.classic.inputs import from_matrix, from_world
from optim.siting.job import Answer, Job
from optim.siting.relief_supply import solve as relief_supply
from optim.siting.sea_standby import solve as sea_standby
from optim.siting.urban_depots import solve as urban_depots
from scenarios.errors import InputError
from scenarios.feasibility import check_plan
from scenarios.schema.models import Classic, Model
from scenarios.world import World

PUBLISHED: dict[str, Callable[..., Answer]] = {
    "air-centres": air_centres.solve,
    "urban-depots": urban_depots.solve,
    "air-ground": air_ground.solve,
    "relief-supply": relief_supply.solve,
    "sea-standby": sea_standby.solve,
}


def solve_world(
    world: World,
    model: str,
    settings: Settings | None = None,
    *,
    keys: Model | None = None,
    fleet: Mapping[str, int] | None = None,
) -> Answer:
    """Solve a model. Its `keys`, and the `fleet` of each type, are by default the scenario's."""
    keys = keys or world.settings.models.named(model)
    job = new_job(model, keys, settings, f"{world.scenario.path}: models.{model}.")
    job.fleet = fleet or {}
    with _naming(model):
        if model in PUBLISHED:
            answer = PUBLISHED[model](job, world, keys)
        else:
            assert isinstance(keys, Classic)
            covering = model not in ("p-median", "p-center")
            instance, _ = from_world(job, world, keys, targets=covering)
            answer = classics.solve_classic(job, instance, keys)
    check_plan(world, answer.plan, model)
    return answer


def solve_matrix(
    matrix: pd.DataFrame, weights: Floats, model: str, keys: Model, settings: Settings | None = None
) -> Answer:
    """Solve a classic model on a table whose rows are demand points and columns are sites."""
    if model not in classics.CLASSICS:
        raise InputError(
            f"'{model}' needs a scenario; with a matrix, use one of {', '.join(classics.CLASSICS)}"
        )
    assert isinstance(keys, Classic)
    job = new_job(model, keys, settings, "option ")
    with _naming(model):
        return classics.solve_classic(job, from_matrix(job, matrix, weights, keys), keys)


def new_job(model: str, keys: Model, settings: Settings | None = None, where: str = "") -> Job:
    """A job that runs the method which the keys name."""
    settings = replace(settings or Settings(), local_search=keys.local_search)
    if keys.method != "ilp":
        settings = replace(settings, evaluations=keys.evaluations)
    return Job(model, keys.method, settings, where)


@contextmanager
def _naming(model: str) -> Iterator[None]:
    try:
        yield
    except Infeasible as error:
        first, *rest = error.problems
        raise Infeasible(f"{model} has no plan: {first}", *rest) from None
