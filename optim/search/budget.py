"""The evaluations and the time that a search may spend."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import monotonic

import numpy as np

from optim.methods.search import Spent


@dataclass
class Budget:
    """How much more may be simulated. An evaluation is one plan on one replication."""

    evaluations: float
    deadline: float = np.inf  # on the monotonic clock
    interrupted: Callable[[], bool] = bool
    used: int = 0
    cut_short: bool = field(default=False, init=False)

    def stopped(self) -> bool:
        """Whether the time is up, or the user has asked to stop."""
        stop = self.interrupted() or monotonic() >= self.deadline
        self.cut_short |= stop
        return stop

    @property
    def left(self) -> float:
        """The evaluations left."""
        return self.evaluations - self.used

    def spend(self, evaluations: int) -> None:
        """Count some evaluations, or raise `Spent` if there is no room for them."""
        if self.left < evaluations or self.stopped():
            raise Spent
        self.used += evaluations

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """Allow only a share of the evaluations and of the time that are left."""
        evaluations, deadline = self.evaluations, self.deadline
        self.evaluations = self.used + np.floor(share * self.left)
        self.deadline = monotonic() + share * (deadline - monotonic())
        try:
            yield
        finally:
            self.evaluations, self.deadline = evaluations, deadline
