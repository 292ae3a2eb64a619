"""Decide where ambulances, helicopters and rescue vessels should stand.

This package is the whole public interface. Its names load on first use, so that importing it,
and with it the command line's help, is instant.
"""

from typing import TYPE_CHECKING, Any

from rescuesim.packages import load
from rescuesim.version import __version__

if TYPE_CHECKING:
    from reports.result import Result, load_result
    from rescuesim.studies.calibrate.study import calibrate
    from rescuesim.studies.cases import cases
    from rescuesim.studies.check import check
    from rescuesim.studies.compare import compare
    from rescuesim.studies.init import init
    from rescuesim.studies.optimize.study import optimize
    from rescuesim.studies.report import report
    from rescuesim.studies.reproduce.study import reproduce
    from rescuesim.studies.simulate import simulate
    from rescuesim.studies.simulation import Simulation
    from rescuesim.studies.solve import solve
    from rescuesim.studies.stress.study import stress
    from rescuesim.studies.sweep.study import sweep
    from rescuesim.web.server import serve
    from scenarios.errors import InputError, InputWarning
    from scenarios.plan import Plan
    from scenarios.scenario import Scenario, load_scenario
    from sim.agents.dispatcher import Dispatcher
    from sim.agents.hospital import Hospital
    from sim.agents.incident import Job
    from sim.agents.missions import Mission
    from sim.agents.movement import Site
    from sim.agents.policy import Call, Candidate
    from sim.agents.vehicle import Vehicle

_HOMES = {
    "Call": "sim.agents.policy",
    "Candidate": "sim.agents.policy",
    "Dispatcher": "sim.agents.dispatcher",
    "Hospital": "sim.agents.hospital",
    "InputError": "scenarios.errors",
    "InputWarning": "scenarios.errors",
    "Job": "sim.agents.incident",
    "Mission": "sim.agents.missions",
    "Plan": "scenarios.plan",
    "Result": "reports.result",
    "Scenario": "scenarios.scenario",
    "Simulation": "rescuesim.studies.simulation",
    "Site": "sim.agents.movement",
    "Vehicle": "sim.agents.vehicle",
    "calibrate": "rescuesim.studies.calibrate.study",
    "cases": "rescuesim.studies.cases",
    "check": "rescuesim.studies.check",
    "init": "rescuesim.studies.init",
    "compare": "rescuesim.studies.compare",
    "load_result": "reports.result",
    "load_scenario": "scenarios.scenario",
    "optimize": "rescuesim.studies.optimize.study",
    "report": "rescuesim.studies.report",
    "reproduce": "rescuesim.studies.reproduce.study",
    "serve": "rescuesim.web.server",
    "simulate": "rescuesim.studies.simulate",
    "solve": "rescuesim.studies.solve",
    "stress": "rescuesim.studies.stress.study",
    "sweep": "rescuesim.studies.sweep.study",
}
__all__ = [
    "Call",
    "Candidate",
    "Dispatcher",
    "Hospital",
    "InputError",
    "InputWarning",
    "Job",
    "Mission",
    "Plan",
    "Result",
    "Scenario",
    "Simulation",
    "Site",
    "Vehicle",
    "__version__",
    "calibrate",
    "cases",
    "check",
    "compare",
    "init",
    "load_result",
    "load_scenario",
    "optimize",
    "report",
    "reproduce",
    "serve",
    "simulate",
    "solve",
    "stress",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rescuesim' has no attribute '{name}'")
    return getattr(load(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
