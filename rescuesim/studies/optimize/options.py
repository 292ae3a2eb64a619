"""The options of `optimize`, checked against each other before any file is read."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic

from optim.search.strategies import METHODS
from rescuesim.studies.common.inputs import PlanLike
from rescuesim.studies.common.stopping import seconds
from scenarios.errors import InputError, suggest
from scenarios.limits import COUNT
from scenarios.plan import Plan
from scenarios.sources import TableLike
from sim.engines import Engine

Counts = int | Mapping[str, int]
DECISIONS = ("sites", "shifts", "relocation", "new-sites")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What is sought, and among which plans."""

    decide: str | Sequence[str] | None = None
    objective: str | Sequence[str] | None = None
    fleet: Counts | None = None
    budget: float | None = None
    start: PlanLike | None = None
    moves: int | None = None
    add: Counts | None = None
    open: int | None = None
    close: int | None = None
    area: TableLike | None = None  # where new sites may lie
    pinned: Plan | None = None  # vehicles that must stay where they are
    barred: Sequence[str] = ()  # sites that may not be used
    target: str | float | None = None
    stresses: str | Sequence[str] | None = None
    robust: str | None = None
    protect: str | float | None = None
    allow_unserved: bool = False
    max_extra_km: float | None = None
    max_relocations: float | None = None
    method: str = "auto"
    alternatives: int = 0
    engine: Engine = "compiled"

    def __post_init__(self) -> None:
        for name in (name for name in self.decisions if name not in DECISIONS):
            raise InputError(f"option decide: '{name}' is no decision; {suggest(name, DECISIONS)}")
        self._check_caps()
        if self.method not in METHODS:
            remedy = suggest(self.method, METHODS)
            raise InputError(f"option method: there is no method '{self.method}'; {remedy}")
        self._check_stations()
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

    def _check_caps(self) -> None:
        caps = {"max-extra-km": self.max_extra_km, "max-relocations": self.max_relocations}
        for name, most in caps.items():
            if most is not None and "relocation" not in self.decisions:
                raise InputError(f"option {name}: it limits relocation; decide relocation too")
            if most is not None and not (isinstance(most, int | float) and 0 <= most <= COUNT):
                raise InputError(f"option {name}: give a number of 0 or more, for 12 hours on duty")

    def _check_stations(self) -> None:
        for name, count in (("open", self.open), ("close", self.close)):
            if count is not None and (type(count) is not int or count < 0):
                raise InputError(f"option {name}: give a whole number of sites, 0 or more")
        if self.chooses_stations and self.method != "auto":
            raise InputError("options open and close have a search of their own; leave out method")
        if self.close and self.moves == 0:
            raise InputError("option close: the site's vehicles must move; allow some moves")
        if self.area is not None and "new-sites" not in self.decisions:
            raise InputError("option area: it is where new sites may lie; decide new-sites too")

    @property
    def chooses_stations(self) -> bool:
        """Whether a number of sites is to be opened or closed."""
        return self.open is not None or self.close is not None

    @property
    def decisions(self) -> list[str]:
        """What is to be decided, each once."""
        names = [self.decide] if isinstance(self.decide, str) else self.decide
        return list(dict.fromkeys(names or DECISIONS[:1]))

    @property
    def writes_scenario(self) -> bool:
        """Whether the plan may rest on more than the scenario as it was given."""
        return self.decisions != ["sites"] or self.chooses_stations

    @property
    def decides_operations(self) -> bool:
        """Whether shifts or relocation are to be decided."""
        return bool({"shifts", "relocation"} & {*self.decisions})

    @property
    def moves_sites(self) -> bool:
        """Whether a search for sites is asked for, by name or by an option that needs one."""
        implied = self.from_today or self.fleet is not None or self.budget is not None
        return implied or self.chooses_stations or bool({"sites", "new-sites"} & {*self.decisions})

    @property
    def most_loss(self) -> float | None:
        """`protect` as a share. It is given in points, such as 5 or "5 %"."""
        if self.protect is None:
            return None
        text = re.sub(r"\s*(%|points?|pp)$", "", str(self.protect).strip())
        with suppress(ValueError):
            if 0 <= float(text) <= 100:
                return float(text) / 100
        raise InputError(
            f"option protect: '{self.protect}' is no number of points from 0 to 100, such as 5"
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
        if self.evaluations is not None and not 20 <= self.evaluations <= COUNT:
            raise InputError(f"option evaluations: give at least 20, and at most {COUNT:,}")
