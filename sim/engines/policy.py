"""Lets a Python function decide who is sent, on the SimPy engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.errors import InputError
from scenarios.plan import Plan
from sim.compiled.handle import Handle, opened
from sim.compiled.native import entry
from sim.compiled.rules.candidates import FREE, kinds_with_more_than
from sim.compiled.rules.dispatch import assign
from sim.compiled.rules.missions import choose_mission
from sim.compiled.rules.queues import next_waiting, rewind
from sim.compiled.rules.steps import settle
from sim.compiled.state import IDLE, MODES, NONE
from sim.model import Draws, Model, vehicle_names


@dataclass(frozen=True)
class Call:
    """A call that waits for a vehicle."""

    id: int  # as in incidents.csv; negative in the warm-up
    incident_class: str
    priority: int
    zone: str
    time_min: float  # of the call
    now_min: float
    target_min: float


@dataclass(frozen=True)
class Candidate:
    """A free vehicle that can take the call."""

    site: str
    vehicle: str
    number: int  # among those of its type at its site, from 1
    eta_min: float  # expected, from now
    mode: str
    at_base: bool


DispatchPolicy = Callable[[Call, Sequence[Candidate]], Candidate | None]
_REWIND, _NEXT, _TRY, _SEND, _SETTLE = range(5)


class PolicyHook:
    """After every step, offers each waiting call to the policy, by priority and then first come."""

    def __init__(self, policy: DispatchPolicy, model: Model, plan: Plan, draws: Draws) -> None:
        self.policy, self.world, self.names = (
            policy,
            model.world,
            vehicle_names(model.remaining(plan)),
        )
        self.incident = draws.incident_of_job()

    def __call__(self, handle: Handle) -> None:
        if handle.run.clock["waiting"][0]:
            _consult(handle.key, _REWIND, NONE, NONE)
            while (j := _consult(handle.key, _NEXT, NONE, NONE)) != NONE:
                self._offer(handle, j)
        _consult(handle.key, _SETTLE, NONE, NONE)

    def _offer(self, handle: Handle, j: int) -> None:
        run, options = handle.run, {}
        for v, name in enumerate(self.names):
            if _consult(handle.key, _TRY, j, v):
                mission, at_base = run.mission[0], bool(run.vehicles["activity"][v] == IDLE)
                eta, mode = float(mission["response"]), MODES[mission["mode"]]
                options[Candidate(*name, eta, mode, at_base)] = v
        if not options:
            return
        chosen = self.policy(self._call(handle, j), sorted(options, key=lambda c: c.eta_min))
        if chosen is None:
            return
        if not isinstance(chosen, Candidate) or chosen not in options:
            raise InputError(f"the dispatch policy returned {chosen!r}; return a candidate or None")
        _consult(handle.key, _SEND, j, options[chosen])

    def _call(self, handle: Handle, j: int) -> Call:
        job, places = handle.run.jobs[j], self.world.places
        name, incidents = list(self.world.settings.incidents.items())[job["category"]]
        zone, now = places.zones[places.zone[job["place"]]], float(handle.run.clock["now"][0])
        number, time = int(self.incident[j]), float(job["call"])
        return Call(number, name, incidents.priority, zone, time, now, incidents.target)


@entry
def _consult(key: Any, request: int, j: int, v: int) -> int:
    """One entry for all requests, since each entry compiles the rules again."""
    run = opened(key)
    if request == _REWIND:
        rewind(run)
    elif request == _NEXT:
        free = kinds_with_more_than(run, False)
        return next_waiting(run, free, free)
    elif request == _SETTLE:
        settle(run)
    elif choose_mission(run, j, FREE, v):
        if request == _SEND:
            assign(run, j)
        return 1
    return 0
