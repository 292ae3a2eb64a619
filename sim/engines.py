"""The two engines, and the choice between them. Each is imported only when it is used."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from importlib import import_module
from threading import Event
from typing import Literal, get_args

from scenarios.errors import InputError, suggest
from scenarios.plan import Plan
from sim import ahead
from sim.compiled.cache import has_numba, is_compiled, is_loaded
from sim.model import Draws, Model
from sim.records import Run

Engine = Literal["auto", "simpy", "compiled"]
ENGINES: tuple[Engine, ...] = get_args(Engine)[1:]
# Ctrl-C reaches the main thread only. It stops the others' runs by setting this.
STOP: ContextVar[Event | None] = ContextVar("stop", default=None)

# What the twin's start costs, in the time that the model takes for one job of a small fleet.
_LOADING, _COMPILING = 20_000, 700_000
_SMALL_FLEET = 40


def play(model: Model, plan: Plan, draws: Draws, engine: Engine = "compiled") -> Run:
    """One plan on one replication, to the end."""
    if engine == "simpy":
        from sim.agents.simulation import Simulation

        return Simulation(model, plan, draws).run().record()
    from sim.compiled import engine as twin

    ahead.wait()
    return twin.play(model, plan, draws, STOP.get())


def load_engines(model: Model, draws: Draws, engines: Sequence[Engine] = ENGINES) -> None:
    """Compile the twin if it is among these, or load it from disk."""
    if "compiled" in engines and not is_loaded():
        play(model, Plan([]), draws)


def check_engine(_model: Model, engine: str) -> None:
    """Raise unless the engine exists and can run here."""
    if engine not in get_args(Engine):
        raise InputError(f"there is no engine '{engine}'; {suggest(engine, get_args(Engine))}")
    if engine == "compiled":
        try:
            import_module("numba")
        except ImportError as error:
            raise InputError(
                "the compiled engine needs Numba, which fails to load; use the engine simpy"
            ) from error


def model_effort(model: Model, plan: Plan) -> float:
    """What one run costs the SimPy model, counted in jobs of a small fleet."""
    return model.work * (1 + plan.fleet().total() / _SMALL_FLEET)


def chosen_engine(
    engine: Engine, model: Model, plans: Mapping[str, Plan], replications: int
) -> Engine:
    """For `auto`, the engine that would finish sooner, with its compiling or loading."""
    if engine != "auto":
        return engine
    effort = sum(model_effort(model, plan) for plan in plans.values())
    start = 0 if is_loaded() else _LOADING if is_compiled() else _COMPILING
    return "compiled" if effort * replications > start and has_numba() else "simpy"
