"""SimPy's clock, with a fixed order for the things that happen at one instant."""

from collections.abc import Callable, Generator, Sequence
from heapq import heappush
from math import floor
from types import MethodType
from typing import Any

import simpy

from sim.codes import EXACT, TICKS

Process = Generator[simpy.Event, Any, None]

# Of two steps at one instant, the lower rank comes first. SimPy's own events have 0 and 1, so all
# that a step sets off is over before the next step. Vehicles and jobs add their number to a rank.
CONDITIONS, DUTY, STAGE, VEHICLES = 2, 3, 4, 5
CALLS, OUTSIDE_HELP, LAST = 10**9, 2 * 10**9, 3 * 10**9


class Step(simpy.Event):
    """Like a `Timeout`, but at a given time, rounded to a tick, and with a rank."""

    def __init__(self, env: "Clock", time: float, rank: int) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        # `schedule` takes a delay, and adding that to the present would spoil the rounding.
        time = floor(time * TICKS + 0.5) / TICKS
        due = time if time > env.now else env.now
        heappush(env._queue, (due, rank, next(env._eid), self))  # type: ignore[misc]


class Clock(simpy.Environment):
    """An environment whose times are minutes. `at(time, rank)` makes a `Step`."""

    __slots__ = ("_now",)

    def __init__(self, start: float) -> None:
        super().__init__(start)
        self.at: Callable[[float, int], Step] = MethodType(Step, self)

    def step_is_next(self) -> bool:
        """Whether all that the last step set off is over."""
        return not self._queue or self._queue[0][:2] >= (self._now, CONDITIONS)


# The time is read so often that SimPy's property for it would cost a twentieth of a run.
Clock.now = Clock._now  # type: ignore[assignment, method-assign]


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
