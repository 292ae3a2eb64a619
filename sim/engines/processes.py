"""The SimPy engine: vehicles, the source of calls, the weather and the roster are processes."""

import math
from collections.abc import Callable, Generator
from heapq import heappush
from typing import Any

import simpy

from sim.compiled.handle import Handle, opened
from sim.compiled.native import entry
from sim.compiled.rules.steps import close, step
from sim.compiled.state import Run

Hook = Callable[[Handle], None]
_FIRST_RANK = 2  # SimPy's own events, such as interrupts, have the priorities 0 and 1


class Agenda(simpy.Environment):
    """An environment that can wait for an exact instant, and orders those who act in it."""

    def at(self, time: float, actor: int) -> simpy.Event:
        """An event at `time`. A timeout would round it: now + (time - now) need not be time."""
        event = self.event()
        if time < math.inf:
            event._ok, event._value = True, None
            rank: Any = _FIRST_RANK + actor
            heappush(self._queue, (time, rank, next(self._eid), event))
        return event


class Simulation:
    """One process for each actor of a run.

    A process sleeps until its actor is due, lets the rulebook take its step, and interrupts the
    processes whose plans that step changed: a call wakes the vehicle that is sent, a helicopter
    that lands wakes the ambulance that waits, and clearing weather wakes whoever can now go.
    """

    def __init__(self, run: Run, hooks: tuple[Hook, ...] = ()) -> None:
        self.handle, self.hooks = Handle(run), hooks
        self.env = Agenda(float(run.clock["now"][0]))
        self.processes = [self.env.process(self._live(actor)) for actor in range(len(run.due))]

    def play(self) -> None:
        """Run until nobody is due any more."""
        self.env.run()
        _close(self.handle.key)

    def _live(self, actor: int) -> Generator[simpy.Event, None, None]:
        run, key = self.handle.run, self.handle.key
        woken = run.clock["woken"]
        while True:
            try:
                yield self.env.at(run.due.item(actor), actor)
            except simpy.Interrupt:
                continue
            _step(key, actor)
            for hook in self.hooks:
                hook(self.handle)
            for other in run.woken[1 : woken[0]].tolist():  # the first is the actor itself
                self.processes[other].interrupt()


@entry
def _step(key: Any, actor: int) -> None:
    step(opened(key), actor)


@entry
def _close(key: Any) -> None:
    close(opened(key))
