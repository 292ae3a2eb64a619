"""A user's own code for a run, and the mistakes in it that can be told before the run."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import isfunction, isgeneratorfunction
from typing import Any

from scenarios.errors import InputError, suggest
from sim.agents.clock import Process
from sim.agents.dispatcher import Dispatcher
from sim.agents.policy import DispatchPolicy
from sim.agents.vehicle import Vehicle


@dataclass(frozen=True)
class Parts:
    """Each of `processes` takes the simulation, and returns a generator."""

    policy: DispatchPolicy | None = None
    dispatcher: type[Dispatcher] | None = None
    vehicle: type[Vehicle] | None = None
    processes: Iterable[Callable[[Any], Process]] = ()

    def __post_init__(self) -> None:
        if self.policy is not None and not callable(self.policy):
            raise InputError(f"policy is {self.policy!r}; give a function of a call and candidates")
        if self.dispatcher is not None:
            _check_subclass("dispatcher", self.dispatcher, Dispatcher)
        if self.vehicle is not None:
            _check_subclass("vehicle", self.vehicle, Vehicle)
        object.__setattr__(self, "processes", _functions(self.processes))


def started(process: Callable[[Any], Process], simulation: object) -> Process:
    """The generator of one of a user's processes."""
    if not isinstance(generator := process(simulation), Generator):
        name = getattr(process, "__name__", repr(process))
        raise InputError(
            f"the process {name} returned {generator!r}; "
            "it must yield events, such as simulation.env.timeout(10)"
        )
    return generator


def _functions(given: Any) -> tuple[Callable[[Any], Process], ...]:
    is_one = isinstance(given, Generator | str) or not isinstance(given, Iterable)
    for process in (processes := (given,) if is_one else tuple(given)):
        if not callable(process):
            raise InputError(f"processes holds {process!r}; give functions, without calling them")
    return processes


def _check_subclass(role: str, given: object, base: type) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise InputError(
            f"{role} is {given!r}; give a subclass of rescuesim.{base.__name__}, without calling it"
        )
    choices = [name for name in vars(base) if name.startswith("choose_")]
    stages = [name for name, own in vars(base).items() if isgeneratorfunction(own)]
    for name in dir(given):
        if name.startswith("_") or not isfunction(method := getattr(given, name)):
            continue
        if name in stages and not isgeneratorfunction(method):
            raise InputError(
                f"{given.__name__}.{name} has no `yield`; it is a part of a SimPy process, "
                f"so write `yield from super().{name}(...)` or `yield self.spend(...)`"
            )
        # A misspelt method would never be called, and the run would pass for the user's own.
        close = get_close_matches(name, choices + stages, cutoff=0.85)
        if not hasattr(base, name) and (close or (choices and name.startswith("choose"))):
            raise InputError(
                f"{given.__name__}.{name} would never be called by the model; "
                f"{suggest(name, choices + stages)} A helper's name should begin with `_`"
            )
