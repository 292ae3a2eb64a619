"""Rules of the simulator, each with a change to one engine's source that breaks it."""

from pathlib import Path
from typing import NamedTuple

_ROOT = Path(__file__).parent.parent


class BrokenRule(NamedTuple):
    """What goes wrong when the text `right` in a module is replaced by `wrong`."""

    module: str
    what: str
    right: str
    wrong: str

    @property
    def engine(self) -> str:
        """The engine that is broken."""
        return "model" if self.module.startswith("sim.agents") else "twin"

    def applied(self) -> str:
        """The module's source, with the rule broken."""
        source = _ROOT.joinpath(*self.module.split(".")).with_suffix(".py").read_text("utf-8")
        if source.count(self.right) != 1:
            raise LookupError(f"{self.module} must hold this exactly once: {self.right}")
        return source.replace(self.right, self.wrong)


def _model(module: str, what: str, right: str, wrong: str) -> BrokenRule:
    return BrokenRule(f"sim.agents.{module}", what, right, wrong)


def _twin(module: str, what: str, right: str, wrong: str) -> BrokenRule:
    return BrokenRule(f"sim.compiled.rules.{module}", what, right, wrong)


BROKEN_RULES = (
    _model(
        "vehicle",
        "The dispatcher expects a turnout of a moving vehicle",
        "return turnout if self.idle else 0.0",
        "return turnout",
    ),
    _model("vehicle", "Refuelling takes no time", "self.type.refuel and moved", "False"),
    _model(
        "vehicle",
        "Vehicles return at full speed",
        "speed=self.type.return_speed",
        "speed=1.0",
    ),
    _model("vehicle", "Nobody queues for a bay", "needs_bay and hospital.bays", "False"),
    _model(
        "vehicle",
        "Vehicles due at one instant act in reverse order",
        "VEHICLES + row",
        "VEHICLES + 1000 - row",
    ),
    _model(
        "vehicle_type",
        "A short trip loses the whole time for accelerating",
        "2 * sqrt(cruise * self._lost)",
        "cruise + self._lost",
    ),
    _model("vehicle_type", "No fuel is kept in reserve", " * (1 - settings.fuel_reserve)", ""),
    _model("hospital", "Aircraft need no helipad", "not hospital.helipad", "False"),
    _model(
        "dispatcher",
        "The reserve is one vehicle too small",
        "len(free) > (0 if urgent else ",
        "len(free) > (0 if urgent else 0 * ",
    ),
    _model("dispatcher", "A vehicle takes one casualty only", "seats > 1", "False"),
    _model(
        "relocation.dmexclp",
        "DMEXCLP ignores the other vehicles",
        "** self._covers[others].sum(axis=0)",
        "** 0",
    ),
    _model("relief", "A depot's stock never runs out", "self._stock[site] -= load.kg", "pass"),
    _model("unit", "A break runs on during a job", " and not self._on_errand:", ":"),
    _model("unit", "A crew is out with two vehicles", "self.on_duty and has_crew", "self.on_duty"),
    _model("vehicle", "A stand-down comes at the trip's end", "share * minutes if", "minutes if"),
    _model(
        "relocation.priority_list",
        "A vehicle fills all its site's entries",
        "others[site] -= 1",
        "pass",
    ),
    _twin(
        "queues",
        "Waiting jobs are served by the lowest priority first",
        "category.priority < rank",
        "category.priority > rank",
    ),
    _twin(
        "candidates",
        "Ties go to the plan's later row",
        "(cost < least - EXACT)",
        "(cost < least + EXACT)",
    ),
    _twin(
        "candidates",
        "A job may take a vehicle from one of equal priority",
        ".priority > priority",
        ".priority >= priority and vehicle.job < j",
    ),
    _twin(
        "candidates",
        "A grounded type is sent",
        "(condition.grounded and not ideal)",
        "False",
    ),
    _twin(
        "travel",
        "A moving vehicle never turns round",
        "if vehicle.back_row == NONE:",
        "if True:",
    ),
    _twin(
        "travel",
        "Range leaves out the way back",
        "leg(run, table, place, vehicle.post) < fuel",
        "leg(run, table, place, vehicle.post) < math.inf and fuel > 0",
    ),
    _twin(
        "hospitals",
        "Any hospital suits any patient",
        " or not run.suitable[category, d]",
        "",
    ),
    _twin(
        "missions",
        "The first on scene wins although another mission is sooner in hospital",
        "elif meets and abs(hospital - best.hospital) > EXACT:",
        "elif False:",
    ),
    _twin(
        "jobs",
        "A change of vehicles leaves out the first one's unloading",
        "if progress.mode != COMBINED:",
        "if False:",
    ),
    _twin(
        "jobs",
        "Support that is no longer needed is still sent",
        "run.jobs[k].support and run.progress[k].status == IN_QUEUE",
        "False",
    ),
    _twin(
        "standby",
        "A compliance table's row is one too early",
        "min(count, run.kinds[k].compliance_rows)",
        "min(max(count - 1, 0), run.kinds[k].compliance_rows)",
    ),
    _twin("relief", "Timed trucks leave as soon as loaded", "run.options[0].timed", "False"),
    _twin("rests", "A break runs past its shift's end", "run.rests[i].latest", "math.inf"),
    _twin("missions", "No type is preferred", "run.preference[job.category, vehicle.kind]", "0.0"),
    _twin("nearby", "The dispatcher never errs", "if len(run.errors) else", "if False else"),
    _twin(
        "travel", "The spread grows with the trip", "kind.spread / max(time, kind.spread)", "0.2"
    ),
)
