"""The orders and stock of a relief operation, read from the demand and site tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.errors import InputError
from scenarios.places import Demand, Sites
from scenarios.readers.codes import warn_of_codes
from scenarios.readers.matrix import read_matrix
from scenarios.readers.table import Table, column_key
from scenarios.schema.operations import Relief, Stage
from scenarios.units import UNITS, clock_minutes


@dataclass(frozen=True, eq=False)
class ReliefData:
    """Stages in order of their start. Times are from the run's start, quantities in kg."""

    stages: tuple[str, ...]
    start: np.ndarray  # [stage]
    end: np.ndarray  # [stage]; infinite where the run's end applies
    demand: np.ndarray  # [stage, point]
    priority: np.ndarray  # [stage, point]
    opens: np.ndarray  # [stage, point]
    closes: np.ndarray  # [stage, point]
    stock: np.ndarray  # [stage, site]
    damage: np.ndarray  # [stage, point, site]; infinite where the road is gone


def read_relief(relief: Relief, points: Demand, sites: Sites, folder: Path) -> ReliefData:
    """The arrays that the `[relief]` section describes."""
    table = points.table
    if len(points) != len(table):
        raise InputError(f"{table.file}: deliveries go to points; set points_per_polygon = 1")
    names = sorted(relief.stages, key=lambda name: relief.stages[name].start)
    stages = [relief.stages[name] for name in names]
    start = np.array([stage.start for stage in stages])
    following = [min(start[start > stage.start], default=np.inf) for stage in stages]
    opens = table.parsed("window_start", clock_minutes, "0:00", means="the stage's start")
    closes = table.parsed(
        "window_end", lambda cell: clock_minutes(cell) if cell else np.inf, "", means="no deadline"
    )
    table.reject(closes < opens, lambda _: "the window ends before it starts; add 24 to its hour")
    for stage in stages:
        warn_of_codes(table, stage.demand)
    return ReliefData(
        stages=tuple(names),
        start=start,
        end=np.array([s.end or then for s, then in zip(stages, following, strict=True)]),
        demand=np.array([_kilograms(table, stage.demand) for stage in stages]),
        priority=np.array(
            [table.numbers(s.priority) if s.priority else np.ones(len(table)) for s in stages]
        ),
        opens=start[:, None] + opens,
        closes=start[:, None] + closes,
        stock=np.array([_kilograms(sites.table, stage.stock) for stage in stages]),
        damage=np.array([_damage(stage, points, sites, folder) for stage in stages]),
    )


def _kilograms(table: Table, column: str) -> np.ndarray:
    unit = column_key(column).rpartition("_")[2]
    if unit not in UNITS["mass"]:
        raise InputError(f"{table.file}: column '{column}' has no unit; end its name in _kg or _t")
    return table.numbers(column) * UNITS["mass"][unit]


def _damage(stage: Stage, points: Demand, sites: Sites, folder: Path) -> np.ndarray:
    if stage.damage_table is None:
        return np.full((len(points), len(sites)), stage.damage)
    shares = read_matrix(
        stage.damage_table, folder, sites_in_columns=True, points=points.ids, trips=False
    )
    missing = [i for i in points.ids if i not in shares.index]
    missing += [i for i in sites.ids if i not in shares.columns]
    if missing:
        raise InputError(
            f"{folder / stage.damage_table.file}: '{missing[0]}' is missing; "
            "give a row for each demand point and a column for each site"
        )
    return shares.loc[points.ids, sites.ids].to_numpy()
