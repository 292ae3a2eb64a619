"""One run of the SimPy model, to be stepped and looked at."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from rescuesim.studies.common.inputs import PlanLike, ScenarioLike, named_plans, scenario_for
from rescuesim.studies.common.record_tables import incident_table
from scenarios.errors import InputError, reading_input
from scenarios.plan import Plan
from scenarios.sources import TableLike
from scenarios.trace import read_trace
from scenarios.units import quantity
from scenarios.world import build_world
from sim.agents import simulation
from sim.agents.dispatcher import Dispatcher
from sim.agents.parts import Parts
from sim.agents.policy import DispatchPolicy
from sim.agents.vehicle import Vehicle
from sim.model import Model
from sim.records import read_records
from sim.replicate import check_sizes


class Simulation(simulation.Simulation):
    """One plan on one replication, which stands at the start of its warm-up until it is `run`.

    The arguments are those of `simulate`, and it meets the calls of that `replication` there.
    Without a `plan`, the scenario's `current` or else its first is taken.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        plan: PlanLike | None = None,
        *,
        trace: TableLike | None = None,
        seed: int | None = None,
        replication: int = 0,
        duration: str | None = None,
        policy: DispatchPolicy | None = None,
        dispatcher: type[Dispatcher] | None = None,
        vehicle: type[Vehicle] | None = None,
        processes: Sequence[Callable[..., Any]] = (),
    ) -> None:
        if not isinstance(replication, Integral) or replication < 0:
            raise InputError(f"replication is {replication!r}; give a whole number from 0 on")
        if trace is not None and (duration is not None or replication):
            raise InputError(
                "a trace is replayed once and whole; leave out replication and duration"
            )
        parts = Parts(policy, dispatcher, vehicle, processes)
        with reading_input(Path.cwd()):
            world = build_world(scenario_for(scenario, seed, duration=duration))
            model = Model(world) if trace is None else Model(*read_trace(trace, world))
            self._plans: dict[str, Plan] = _only_plan(model, plan)
        model = model.for_plans(self._plans.values())
        check_sizes(model, self._plans, 1)
        draws = model.draw(model.world.settings.run.seed, replication)
        super().__init__(model, next(iter(self._plans.values())), draws, parts, log=True)

    def run(self, until: float | str | timedelta | None = None) -> Self:
        """Play to the end, or until all that is due by a minute or a time like "2 d" is done."""
        if until is None or isinstance(until, Real | float):
            return super().run(until)
        try:
            minute = quantity(until, "time")
        except ValueError as error:
            raise InputError(f"until: {error}") from None
        return super().run(minute)

    def incidents(self) -> pd.DataFrame:
        """The measured incidents that have ended so far, with the columns of incidents.csv."""
        run, draws = self.record(), self._draws
        runs = {name: [read_records(run, draws)] for name in self._plans}
        table = incident_table(self._model, self._plans, runs).drop(columns=["plan", "replication"])
        unfinished = draws.incident_of_job()[np.isinf(run.progress["ended"])]
        return table[~table.index.isin(unfinished)]


def _only_plan(model: Model, plan: PlanLike | None) -> dict[str, Plan]:
    plans = named_plans(model.world, model.reference if plan is None else plan)
    if len(plans) > 1:
        raise InputError("a Simulation plays one plan; give one, or compare several with simulate")
    return plans
