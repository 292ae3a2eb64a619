"""What a sweep keeps of some of its cells, so that the report can show them on a map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reports.summary import MappedPlan
from reports.text import wording
from rescuesim.studies.common.cells import Cells
from rescuesim.studies.common.scoring import Tables, estimate_columns
from rescuesim.studies.sweep.design import Design
from scenarios.units import DAY
from sim.coverage import demand_rows
from sim.metrics.scores import zone_shares
from sim.metrics.stress_scores import during
from sim.model import Model
from sim.records import Records

MOST_CELLS = 12
_FEW_CELLS = 100  # all of which keep their zones, so that adding values runs none of them again


def chosen_cells(cells: Sequence[int]) -> list[int]:
    """The first cell, the last, and others at even steps between."""
    positions = np.linspace(0, len(cells) - 1, min(len(cells), MOST_CELLS))
    return [cells[round(at)] for at in positions]


def keeps_zones(design: Design, shown: Sequence[int], cell: int) -> bool:
    """Whether a cell is to be saved with its zones."""
    return len(design) <= _FEW_CELLS or cell in shown


def zone_columns(model: Model, runs: Sequence[Records]) -> dict[str, list[Any]]:
    """Each zone's expected calls, and its simulated share on time."""
    places, rows = model.world.places, demand_rows(model.world)
    if not model.world.settings.incidents:
        return {}
    incidents, shares = zone_shares(model, [during(model, run) for run in runs])
    calls = np.bincount(places.zone[rows.place], rows.rate * DAY, len(places.zones))
    columns = {"calls_a_day": calls, "incidents": incidents} | estimate_columns({"on_time": shares})
    rounded = {name: values.round(6).tolist() for name, values in columns.items()}
    return {"zone": places.zones.tolist()} | rounded


def add_mapped(
    summary: dict[str, Any], design: Design, keys: Mapping[int, str], cells: Cells
) -> Tables:
    """The summary's `mapped` plans of the cells with these keys, and the table `sweep_zones`."""
    mapped, parts = [], []
    for number, key in keys.items():
        plans = {} if key in cells.failures else cells[key]["plans"]
        for plan, own in plans.items():
            figures = [name for name in summary["figures"] if name in own["row"]]
            mapped.append(
                MappedPlan(
                    cell=number,
                    values=design.label(number),
                    plan=plan,
                    rows=own["postings"],
                    figures={name: wording.row_interval(own["row"], name) for name in figures},
                )
            )
            if own["zones"]:
                parts.append(pd.DataFrame({"cell": number, "plan": plan} | own["zones"]))
    summary["mapped"] = mapped
    return {"sweep_zones": pd.concat(parts, ignore_index=True)} if parts else {}
