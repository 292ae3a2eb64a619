"""What has been fitted so far, and the scenario that says it."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.curve import TravelCurve
from rescuesim.studies.calibrate.turnouts import sites_with_factors
from scenarios.drafts.document import Document
from scenarios.drafts.region import RegionFiles, write_head, write_region
from scenarios.drafts.vehicle_types import SPEEDS, TURNOUTS
from scenarios.schema.base import Source
from scenarios.units import quantity

Keys = dict[str, tuple[Any, str]]  # each key's value, and where that comes from
ABSENCE = "2 h"  # assumed: how long a vehicle is unavailable at a time
SHRUNK = "fitted, and drawn towards 1 by as much as chance explains"
_MISSES = "fitted to how often the nearest station came first"
_SLICES = 40
_FEWEST_TIMES = 20


@dataclass(eq=False)
class FittedVehicle:
    """The keys of one vehicle type."""

    network: str
    in_km: bool  # or else its network's costs are a map's minutes
    curve: TravelCurve
    turnout: tuple[Any, str]
    basis: str = "assumed"  # of the curve
    fleet: int = 1
    turnout_by_hour: list[float] | None = None
    unavailable: float = 0.0  # the share of its time

    @classmethod
    def assumed(cls, files: RegionFiles, name: str) -> "FittedVehicle":
        """A type of which only the network is known."""
        network = files.types[name]
        in_km = files.in_km(network)
        curve = TravelCurve(1 / quantity(SPEEDS[network], "speed") if in_km else 1.0, 0.0)
        return cls(network, in_km, curve, (TURNOUTS[network], "assumed"))

    @property
    def unit(self) -> str:
        """That of its network's costs."""
        return "km" if self.in_km else "min"

    def travel_keys(self, curve: TravelCurve) -> dict[str, Any]:
        """A travel curve as this type's keys."""
        speed: dict[str, Any] = {"speed": f"{60 / curve.pace:.2f} km/h"}
        spread = {"travel_spread": f"{curve.spread:.2f} min"} if curve.spread >= 0.005 else {}
        return (
            (speed if self.in_km else {"speed_factor": round(1 / curve.pace, 4)})
            | {
                "acceleration_time": f"{curve.acceleration:.3f} min",
                "travel_sigma": round(float(curve.sigma), 3),
            }
            | spread
        )

    @property
    def absences(self) -> dict[str, Any] | None:
        """The key `unavailable`."""
        share = round(self.unavailable, 3)
        return {"share": share, "duration": ABSENCE} if share else None


@dataclass(eq=False)
class Fitted:
    """The parts of a calibrated scenario."""

    files: RegionFiles
    name: str
    vehicles: dict[str, FittedVehicle]  # the commonest type first
    start: date
    days: int = 30  # of one replication
    shifts: Keys = field(default_factory=dict)
    classes: dict[str, Keys] = field(default_factory=dict)
    own_maps: bool = False  # whether each class has its own column of weights
    assumptions: list[str] = field(default_factory=list)
    speed_by_hour: list[float] | None = None  # on the road
    local_speed: np.ndarray | None = None  # [cell]
    turnout_factors: np.ndarray | None = None  # [site]
    estimate_error: float = 0.0

    @property
    def main(self) -> FittedVehicle:
        """The commonest type."""
        return next(iter(self.vehicles.values()))

    def factor_ranges(self) -> dict[str, list[float]]:
        """The lowest and the highest of each kind of factor that was fitted."""
        by_class = [
            keys["speed_factor"][0] for keys in self.classes.values() if "speed_factor" in keys
        ]
        factors = {
            "speed_by_class": by_class or None,
            "speed_by_hour": self.speed_by_hour,
            "speed_by_place": self.local_speed,
            "turnout_by_hour": self.main.turnout_by_hour,
            "turnout_by_site": self.turnout_factors,
        }
        return {
            k: [float(min(own)), float(max(own))] for k, own in factors.items() if own is not None
        }

    def assume(self, assumption: str) -> None:
        """List what the log does not give, once."""
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def document(self, folder: Path | None, tables: Path = Path()) -> Document:
        """The scenario, for a folder. `tables` is where its demand.csv and plan.csv lie."""
        doc, demand = Document(folder), str(tables / "demand.csv")
        doc.note("Written by rescuesim calibrate. Each value says what it rests on.")
        write_head(doc, self.files, self.name, self.assumptions)
        doc.section("run")
        doc.set("start", self.start)
        doc.set("duration", f"{self.days} d")
        self._write_region(doc, Source(file=demand))
        for name, own in self.vehicles.items():
            doc.section("vehicles", name)
            doc.set("network", own.network)
            doc.set("fleet", own.fleet, "how many the optimizer may place")
            for key, value in own.travel_keys(own.curve).items():
                doc.set(key, value, own.basis)
            doc.set("turnout", *own.turnout)
            doc.set("turnout_by_hour", own.turnout_by_hour, SHRUNK)
            doc.set("unavailable", own.absences, _MISSES)
        for name, (keys, basis) in self.shifts.items():
            doc.section("shifts", name)
            doc.note(basis)
            for key, value in keys.items():
                doc.set(key, value)
        for number, (name, keys) in enumerate(self.classes.items(), start=1):
            doc.section("incidents", name)
            if self.own_maps:
                doc.set("places", Source(file=demand, columns={"weight": f"weight_{number}"}))
            for key, (value, basis) in keys.items():
                doc.set(key, value, basis)
        if self.estimate_error:
            doc.section("dispatch")
            doc.set("estimate_error", f"{self.estimate_error:.2f} min", _MISSES)
        doc.section("plans")
        doc.set("current", Source(file=str(tables / "plan.csv")))
        return doc

    def _write_region(self, doc: Document, demand: Source) -> None:
        files = self.files
        if self.turnout_factors is not None:
            source = sites_with_factors(files.sites, self.turnout_factors)
            files = replace(files, sites=replace(files.sites, source=source))
        write_region(doc, files, demand)
        if self.speed_by_hour:
            doc.section("networks", "road")
            doc.set("speed_by_hour", self.speed_by_hour, SHRUNK)


def duration(own: pd.Series, pooled: pd.Series, assumed: Any) -> tuple[Any, str]:
    """Observed times as a distribution: a class's own, or if too few, those of all classes.

    Its values are the means of equal slices of the sorted times, which keeps the mean exact.
    """
    for times, whose in ((own.dropna(), ""), (pooled.dropna(), " of all classes")):
        if len(times) >= _FEWEST_TIMES:
            edges = np.linspace(0, len(times), _SLICES + 1)
            totals = np.interp(edges, range(len(times) + 1), np.cumsum([0, *np.sort(times)]))
            values = [f"{max(mean, 0):.2f} min" for mean in np.diff(totals) / np.diff(edges)]
            basis = f"fitted to {len(times):,} times{whose}: median {times.median():.1f} min"
            return values[0] if len(set(values)) == 1 else {
                "dist": "empirical",
                "values": values,
            }, basis
    return assumed, "assumed"
