"""Small scenarios whose figures are known: from queueing theory, or from a far longer run."""

import math
from dataclasses import dataclass
from pathlib import Path

import rescuesim
from scenarios.stresses.suite import disrupt_each
from scenarios.world import build_world
from sim.metrics import stress_scores
from sim.metrics.estimates import Estimate
from sim.metrics.figures import plan_figures
from sim.metrics.sample import Grouping, Sample
from sim.metrics.table import METRICS
from sim.model import Model
from sim.replicate import replicate

MAIN = ("on_time", "waited", "mean_response_min")
GROUPINGS: tuple[Grouping, ...] = ("zone", "class")
REPLICATIONS = 10
_LONGER = 1000  # times the run's length, for a truth that theory does not give
_OTHER_SEED = 10**6
_SCENARIO = """
format = 1
crs = "km"
run = {{ duration = "{days} d", warmup = "2 d" }}
places.sites = "sites.csv"
places.demand = "demand.csv"
networks.road.detour = 1
dispatch.policy = "{policy}"
vehicles.unit.network = "road"
vehicles.unit.speed = "60 km/h"
"""
_CLASS = """
incidents.{name}.rate = "{rate} /d"
incidents.{name}.target = "{target} min"
incidents.{name}.on_scene = {{ dist = "exponential", mean = "{job} min" }}
"""
Figures = dict[str, Estimate]


@dataclass(frozen=True)
class Queue:
    """An M/M/c queue: every call arises at the only site, a fifth of them in a zone of its own.

    A tenth of them form a class of their own, which is served like the rest.
    """

    vehicles: int
    rate: float  # calls a day
    job: float  # minutes
    days: float
    late: float | None = None  # the share that the target is set to make late; else it is 10 min

    policy = "nearest"
    sites = "id,x,y\nA,0,0\n"
    demand = "id,x,y,weight\nsmall,0,0,1\nlarge,0,0,4\n"
    hospitals = ""
    further_keys = ""

    def model(self, folder: Path) -> Model:
        """The case, from files that are written to a folder."""
        for name in ("sites", "demand", "hospitals"):
            (folder / f"{name}.csv").write_text(getattr(self, name), "utf-8")
        keys = _SCENARIO.format(days=self.days, policy=self.policy) + self._calls()
        (folder / "scenario.toml").write_text(keys + self.further_keys, "utf-8")
        return Model(build_world(rescuesim.load_scenario(folder / "scenario.toml")))

    def _calls(self) -> str:
        chance, rate = self._waits(self.vehicles)
        target = round(math.log(chance / self.late) / rate, 6) if self.late else 10.0
        return "".join(
            _CLASS.format(name=name, rate=part * self.rate, job=self.job, target=target)
            for name, part in (("small", 0.1), ("large", 0.9))
        )

    def _waits(self, vehicles: int) -> tuple[float, float]:
        """Erlang's chance of waiting, and the rate at which a wait ends."""
        load, blocked = self.rate / 1440 * self.job, 1.0
        for count in range(1, vehicles + 1):
            blocked = load * blocked / (count + load * blocked)
        return blocked / (1 - load / vehicles * (1 - blocked)), (vehicles - load) / self.job

    def plans(self) -> list[rescuesim.Plan]:
        """The fleet, and one with a vehicle more."""
        return [rescuesim.Plan([("A", "unit", self.vehicles + n)]) for n in (0, 1)]

    def figures(
        self, model: Model, plan: rescuesim.Plan, seed: int, replications: int = REPLICATIONS
    ) -> Figures:
        """One run's estimates: overall, and of the small zone and the small class."""
        runs = replicate(model, {"": plan}, seed, replications, workers=1)[""]
        found = plan_figures(model, plan, runs)
        for by in GROUPINGS if model.world.settings.incidents else ():
            sample = Sample(model, runs, by)
            small = list(sample.names).index("small")
            measures = {key: own for key in MAIN if (own := METRICS[key].measure)}
            found |= {f"{by} {key}": own.estimate(sample)[small] for key, own in measures.items()}
        return found

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        """The figures in the long run."""
        vehicles = plan.fleet().total()
        chance, rate = self._waits(vehicles)
        on_time = 1 - chance * math.exp(-rate * model.world.settings.incidents["small"].target)
        figures = {
            "on_time": on_time,
            "waited": chance,
            "mean_response_min": chance / rate,
            "median_response_min": max(math.log(chance / 0.5) / rate, 0),
            "p90_response_min": max(math.log(chance / 0.1) / rate, 0),
            "utilisation": self.rate / 1440 * self.job / vehicles,
            "worst_zone_on_time": on_time,
            "zone_spread": 0.0,
        }
        return figures | {f"{by} {key}": figures[key] for by in GROUPINGS for key in MAIN}


class Remote(Queue):
    """Vehicles enough that nobody waits. Calls are 5 minutes away, but one in 200 is 60."""

    policy = "from-base"
    demand = "id,x,y,weight,zone\nnear,5,0,99,small\nfar,60,0,1,small\ntown,0,5,100,large\n"

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        found = {"waited": 0.0}
        for by, far in (("", 0.005), ("class ", 0.005), ("zone ", 0.01)):
            found |= {f"{by}on_time": 1 - far, f"{by}mean_response_min": 5 + 55 * far}
        return found


class Town(Queue):
    """Two sites and five zones, one of them far out, with a hospital, shifts and support."""

    sites = "id,x,y\nA,0,0\nB,12,0\n"
    demand = "id,x,y,weight\nsmall,7,0,20\nwest,1,2,45\neast,13,1,30\nedge,0,9,4\nfar,40,0,1\n"
    hospitals = "id,x,y,bays\nH,5,1,1\n"
    further_keys = """
        places.hospitals = "hospitals.csv"
        dispatch.outside_help.after = "30 min"
        vehicles.doctor.network = "road"
        vehicles.doctor.speed = "60 km/h"
        vehicles.doctor.patients = 0
        vehicles.doctor.shifts = [{ start = "06:00", end = "22:00" }]
        incidents.small.vehicles = ["unit"]
        incidents.large.vehicles = ["unit"]
        incidents.large.support = { doctor = 1 }
        incidents.large.transport = 0.5
        incidents.large.handover = { dist = "exponential", mean = "10 min" }
        incidents.large.hospital_target = "90 min"
    """

    def plans(self) -> list[rescuesim.Plan]:
        rest = [("B", "unit", 2), ("A", "doctor", 3)]
        return [rescuesim.Plan([("A", "unit", self.vehicles - 2 + n), *rest]) for n in (0, 1)]

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        """The worst zone is left out: a longer run has more zones with calls enough to be it."""
        longer = model.world.scenario.with_values({"run.duration": f"{_LONGER * self.days} d"})
        found = self.figures(Model(build_world(longer)), plan, _OTHER_SEED)
        return {key: float(own.mean) for key, own in found.items() if key != "worst_zone_on_time"}


class _Repeated(Queue):
    """A case whose figures belong to one episode, so that the truth takes more replications."""

    def truth(self, model: Model, plan: rescuesim.Plan) -> dict[str, float]:
        found = self.figures(model, plan, _OTHER_SEED, _LONGER * REPLICATIONS)
        return {key: float(own.mean) for key, own in found.items()}


class Relief(_Repeated):
    """Six truckloads on uncertain roads, of which a few come early or late."""

    sites = "id,x,y,stock_t\nA,0,0,9\n"
    demand = "id,x,y,kg,window_start,window_end\nP,60,0,4000,00:40,05:00\nQ,0,30,2000,00:20,04:30\n"
    further_keys = """
        vehicles.unit.load = "1 t"
        vehicles.unit.travel_sigma = 0.3
        vehicles.unit.cost_per_km = 1
        relief.early_penalty = 2
        relief.late_penalty = 6
        relief.stages.only = { demand = "kg", stock = "stock_t" }
    """

    def _calls(self) -> str:
        return ""


class Outage(_Repeated):
    """A queue that loses two vehicles for six hours, once in each replication."""

    further_keys = 'stresses.outage = { start = "6 h", duration = "6 h", outage.count = 2 }'

    def figures(
        self, model: Model, plan: rescuesim.Plan, seed: int, replications: int = REPLICATIONS
    ) -> Figures:
        stressed = model.under(disrupt_each(model.world, ["outage"])["outage"])
        played, usual = (
            [
                stress_scores.Played.of(own, plan, own.draw(seed, r), "compiled")
                for r in range(replications)
            ]
            for own in (stressed, model)
        )
        runs, normal = ([one.records for one in own] for own in (played, usual))
        during, before = (stress_scores.window_figures(stressed, own) for own in (runs, normal))
        recovery = stress_scores.recovery_times(stressed, played, usual)
        return {key: during[key] for key in MAIN} | {
            "loss": before["on_time"] - during["on_time"],
            "extra_late": stress_scores.extra_late(stressed, runs, normal),
            "worst_day_on_time": stress_scores.worst_day(*stress_scores.daily(stressed, runs)),
            **stress_scores.recovery_figures(recovery),
        }


CASES = {
    "lifeboat": Queue(1, 0.2, 120, 30),
    "long-jobs": Queue(2, 1, 720, 30),
    "99.5": Queue(3, 24, 40, 30, late=0.005),
    "99.5-short": Queue(3, 24, 40, 3, late=0.005),
    "99.5-large": Queue(12, 240, 45, 3, late=0.005),
    "99.5-remote": Remote(12, 2, 1, 15),
    "plenty": Queue(3, 72, 30, 30),
    "town": Town(4, 24, 30, 2),
    "relief": Relief(3, 0, 0, 1),
    "outage": Outage(3, 24, 30, 2),
}
