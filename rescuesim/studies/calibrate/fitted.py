"""What has been fitted so far, and the scenario that says it."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.fleet import TravelCurve
from scenarios.drafts.document import Document
from scenarios.drafts.region import RegionFiles, write_head, write_region
from scenarios.schema.base import Source

Keys = dict[str, tuple[Any, str]]  # each key's value, and where that comes from
_SLICES = 40
_FEWEST_TIMES = 20


@dataclass(eq=False)
class Fitted:
    """The parts of a calibrated scenario."""

    files: RegionFiles
    name: str
    vehicle: str
    start: date
    curve: TravelCurve
    days: int = 30  # of one replication
    fleet: int = 1
    travel_basis: str = "assumed"
    turnout: tuple[Any, str] = ("0 min", "assumed")
    classes: dict[str, Keys] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)

    def travel_keys(self, curve: TravelCurve) -> dict[str, Any]:
        """A travel curve as a vehicle's keys."""
        speed: dict[str, Any] = {"speed": f"{60 / curve.pace:.2f} km/h"}
        return ({"speed_factor": round(1 / curve.pace, 4)} if self.files.roads else speed) | {
            "acceleration_time": f"{curve.acceleration:.3f} min",
            "travel_sigma": round(float(curve.sigma), 3),
        }

    def document(self, folder: Path | None, tables: Path = Path()) -> Document:
        """The scenario, for a folder. `tables` is where its demand.csv and plan.csv lie."""
        doc, demand = Document(folder), str(tables / "demand.csv")
        doc.note("Written by rescuesim calibrate. Each value says what it rests on.")
        write_head(doc, self.files, self.name, self.assumptions)
        doc.section("run")
        doc.set("start", self.start)
        doc.set("duration", f"{self.days} d")
        write_region(doc, self.files, Source(file=demand))
        doc.section("vehicles", self.vehicle)
        doc.set("network", self.files.network)
        doc.set("fleet", self.fleet, "how many the optimizer may place")
        for key, value in self.travel_keys(self.curve).items():
            doc.set(key, value, self.travel_basis)
        doc.set("turnout", *self.turnout)
        for number, (name, keys) in enumerate(self.classes.items(), start=1):
            doc.section("incidents", name)
            if len(self.classes) > 1:
                doc.set("places", Source(file=demand, columns={"weight": f"weight_{number}"}))
            for key, (value, basis) in keys.items():
                doc.set(key, value, basis)
        doc.section("plans")
        doc.set("current", Source(file=str(tables / "plan.csv")))
        return doc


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
