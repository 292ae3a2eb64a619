"""Runs `optimize`'s search from the plan on the map."""

from collections.abc import Callable
from typing import Literal

from rescuesim.web.drafts import Conditions, Draft
from rescuesim.web.variants import Variants
from scenarios.errors import InputError
from sim.engines import Engine
from sim.replicate import Progress

Goal = Literal["suggest", "optimize"]


def improved(
    variants: Variants,
    start: Draft,
    conditions: Conditions,
    goal: Goal,
    engine: Engine,
    progress: Progress,
    stop: Callable[[], bool],
) -> Draft:
    """The best plan found."""
    raise InputError("the search is not available yet")
