"""The options of `optimize`, checked against each other before any file is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from time import monotonic

from optim.search.strategies import METHODS
from rescuesim.studies.common.inputs import PlanLike
from rescuesim.studies.common.stopping import seconds
from scenarios.errors import InputError, suggest
from sim.engines import Engine

Counts = int | Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class Options:
    """What is sought, and among which plans."""

    objective: str | Sequence[str] | None = None
    fleet: Counts | None = None
    budget: float | None = None
    start: PlanLike | None = None
    moves: int | None = None
    add: Counts | None = None
    target: str | float | None = None
    stresses: str | Sequence[str] | None = None
    robust: str | None = None
    method: str = "auto"
    alternatives: int = 0
    engine: Engine = "compiled"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            remedy = suggest(self.method, METHODS)
            raise InputError(f"option method: there is no method '{self.method}'; {remedy}")
        if not 0 <= self.alternatives <= 20:
            raise InputError("option alternatives: give from 0 to 20")
        if self.from_today and (self.target is not None or self.fleet is not None):
            raise InputError(
                "moves and add keep the start plan's fleet; leave out fleet and target"
            )
        if self.target is not None and (self.method != "auto" or self.alternatives):
            raise InputError(
                "option target: it has a search of its own; leave out method and alternatives"
            )

    @property
    def from_today(self) -> bool:
        """Whether only some changes to today's plan are allowed."""
        return self.moves is not None or self.add is not None


@dataclass(frozen=True)
class Resources:
    """What the search may use. The time limit runs from the moment that this is made."""

    evaluations: int | None = None
    time_limit: str | float | None = None
    workers: int | None = None
    began: float = field(default_factory=lambda: monotonic())

    def __post_init__(self) -> None:
        seconds(self.time_limit)
        if self.evaluations is not None and self.evaluations < 20:
            raise InputError("option evaluations: give at least 20")
