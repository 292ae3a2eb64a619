"""A world as a worker holds it."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from scenarios.stresses.disruption import NORMAL, Disruption
from scenarios.world import World
from sim.model import Model

T = TypeVar("T")


class SharedWorld:
    """Only the world travels. What is made from it is made where it is used, and kept there."""

    def __init__(self, world: World) -> None:
        self.world = world
        self._last: Model | None = None
        self._memory: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[World]]:
        return SharedWorld, (self.world,)

    @cached_property
    def model(self) -> Model:
        """The world, packed for the engines."""
        return Model(self.world)

    def model_of(self, variant: World, stress: Disruption = NORMAL) -> Model:
        """A variant of the world, packed. It reuses the last one's travel tables if it can."""
        model = self._last = Model(variant, like=self._last, stress=stress)
        return model

    def remembered(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, made once for each key."""
        if key not in self._memory:
            self._memory[key] = make()
        return self._memory[key]
