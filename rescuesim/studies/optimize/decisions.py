"""Where the choice of shifts and of a relocation policy joins the study."""

from typing import Any

from optim.search.loop import Choice
from optim.search.simulator import Simulator
from rescuesim.studies.optimize.options import Options
from scenarios.errors import InputError
from scenarios.scenario import Scenario


def offered(scenario: Scenario, options: Options) -> Scenario:
    """The scenario with all that the search may choose from."""
    return scenario


def decide(question: Any, simulator: Simulator, choice: Choice) -> Choice:
    """The choice of sites, carried on to shifts and relocation with the rest of the budget."""
    raise InputError("option decide: shifts and relocation cannot be decided yet")


def add_decisions(report: Any) -> None:
    """What the report says of shifts and relocation."""
