"""SimPy's clock, with a fixed order for the things that happen at one instant."""

from collections.abc import Generator, Sequence
from heapq import heappush
from math import floor
from typing import Any

import simpy

from sim.codes import EXACT, TICKS

Process = Generator[simpy.Event, Any, None]

# Of two steps at one instant, the lower rank comes first. SimPy's own events have 0 and 1, so all
# that a step sets off is over before the next step. Vehicles and jobs add their number to a rank.
CONDITIONS, DUTY, STAGE, VEHICLES = 2, 3, 4, 5
CALLS, OUTSIDE_HELP, LAST = 10**9, 2 * 10**9, 3 * 10**9


class Step(simpy.Event):
    """An event that has succeeded already, like a `Timeout`. The clock sets it up, for speed."""

    __init__ = object.__init__  # type: ignore[assignment]
    _ok, _value = True, None
    time: float


class Clock(simpy.Environment):
    """An environment whose timeouts have a rank. Its times are minutes."""

    __slots__ = ("_now",)

    def at(self, time: float, rank: int) -> Step:
        """A step at this time, rounded to a tick."""
        step = Step()
        step.env, step.callbacks = self, []
        # `schedule` takes a delay, and adding that to the present would spoil the rounding.
        time = floor(time * TICKS + 0.5) / TICKS
        step.time = due = time if time > self._now else self._now
        heappush(self._queue, (due, rank, next(self._eid), step))  # type: ignore[misc]
        return step

    def finish_step(self) -> None:
        """Play the next event, and all that it sets off at this instant."""
        self.step()
        while self._queue and self._queue[0][:2] < (self._now, CONDITIONS):
            self.step()


# The time is read so often that SimPy's property for it would cost a twentieth of a run.
Clock.now = Clock._now  # type: ignore[assignment, method-assign, misc]


def on_tick(time: float) -> float:
    """The time at which a step that is meant for `time` comes."""
    return floor(time * TICKS + 0.5) / TICKS


def precedes(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    """Whether one row of times sorts before another, if rounding errors are no difference."""
    for a, b in zip(ours, theirs, strict=True):
        if a < b - EXACT:
            return True
        if a > b + EXACT:
            return False
    return False
