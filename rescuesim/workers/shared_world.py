"""A world as a worker holds it."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, TypeVar

from scenarios.plan import Plan
from scenarios.stresses.disruption import NORMAL, Disruption
from scenarios.world import World
from sim.model import Model

T = TypeVar("T")


class SharedWorld:
    """Only the world and the plans travel. What is made from them is made where it is used."""

    def __init__(self, world: World, plans: Iterable[Plan] = ()) -> None:
        self.world, self.plans = world, tuple(plans)
        self._last: Model | None = None
        self._memory: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[World, tuple[Plan, ...]]]:
        return SharedWorld, (self.world, self.plans)

    @cached_property
    def model(self) -> Model:
        """The model on which the plans are compared."""
        return Model(self.world).for_plans(self.plans)

    def model_of(self, variant: World, stress: Disruption = NORMAL) -> Model:
        """The model of a variant of the world. It reuses the last one's travel tables if it can."""
        model = self._last = Model(variant, like=self._last, stress=stress)
        return model

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, made once for each key."""
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]
