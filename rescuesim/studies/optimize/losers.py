"""Who does clearly worse under one plan than under another."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from reports.optimize_summary import RECOMMENDED, Loser, Losses
from sim.metrics.deliveries import Deliveries
from sim.metrics.estimates import SHARE, Estimate, interval_of, ratio
from sim.metrics.scores import score
from sim.metrics.table import metric
from sim.model import Model
from sim.records import Records

_FALSE_DISCOVERIES = 0.05  # two-sided, so half of it falls on the side of losses
_MOST_NAMED = 12  # of each kind in a summary; the table has them all
_LEFT_OUT = ("unserved", "no_hospital", "support_missing", "relief_unmet")
_USUAL = ("on_time", "hospital_on_time", "mean_response_min", "relief_mean_lateness_min")
_COLUMNS = [
    "by",
    "group",
    "name",
    "figure",
    "before",
    "after",
    "change",
    "change_low",
    "change_high",
]
By = Literal["zone", "class"]


class _Comparison(NamedTuple):
    """One figure of every zone or class, under both plans."""

    figure: str
    before: np.ndarray
    after: np.ndarray
    change: Estimate

    def losing(self, confidence: float) -> np.ndarray:
        """The groups that do worse at this confidence."""
        intervals = map(interval_of, self.change.mean, *self.change.limits(confidence))
        return np.array([metric(self.figure).verdict(own) == "worse" for own in intervals])


def loser_table(
    model: Model, before: Sequence[Records], after: Sequence[Records], objectives: Sequence[str]
) -> pd.DataFrame:
    """A row for each zone or class and each figure in which it loses, the gravest first."""
    world, rows = model.world, []
    figures = list(dict.fromkeys([*_LEFT_OUT, _USUAL[0], *objectives, *_USUAL]))
    classes = np.array(list(world.settings.incidents), dtype=object)
    groupings: list[tuple[By, np.ndarray, np.ndarray]] = [
        ("zone", world.places.zones, zone_names(model))
    ]
    if len(classes) > 1:  # a lone class has the plan's own figures
        groupings.append(("class", classes, classes))
    for by, groups, names in groupings:
        old, new = (_figures(model, runs, by) for runs in (before, after))
        compared = [
            _Comparison(key, old[key].mean, new[key].mean, new[key] - old[key])
            for key in figures
            if key in old and key in new
        ]
        for own, losing in zip(compared, _discoveries(compared), strict=True):
            columns = own.before, own.after, own.change.mean, *own.change.limits()
            for g in sorted(np.flatnonzero(losing), key=lambda g: -abs(columns[2][g])):
                rows.append([by, groups[g], names[g], own.figure, *(c[g] for c in columns)])
    return pd.DataFrame(rows, columns=_COLUMNS)


def losses(table: pd.DataFrame) -> list[Losses]:
    """The losers as a summary holds them: each once, under the first figure in which it loses."""
    once = table.drop_duplicates(["by", "group"])
    return [
        Losses(by=by, figure=figure, count=len(own), worst=list(_named(own.head(_MOST_NAMED))))
        for (by, figure), own in once.groupby(["by", "figure"], sort=False)
    ]


def possible_losers(model: Model, zones: pd.DataFrame, losers: pd.DataFrame) -> list[str]:
    """The other zones whose own interval in `zones` shows a loss on time, the largest first."""
    named = losers.loc[losers["by"] == "zone", "group"]
    own = zones[(zones["plan"] == RECOMMENDED) & ~zones["zone"].isin(named)]
    own = own[own["on_time_change_high"] < 0].sort_values("on_time_change")
    names = dict(zip(model.world.places.zones, zone_names(model), strict=True))
    return [str(names[zone]) for zone in own["zone"]]


def _named(rows: pd.DataFrame) -> Iterator[Loser]:
    for row in rows.itertuples():
        change = interval_of(row.change, row.change_low, row.change_high)
        yield Loser(name=str(row.name), before=row.before, after=row.after, change=change)


def _discoveries(compared: Sequence[_Comparison]) -> list[np.ndarray]:
    """Benjamini and Hochberg's procedure, since some of many zones always lose by chance."""
    tests = sum(int(np.count_nonzero(np.nan_to_num(own.change.mean))) for own in compared)
    found = tests
    while True:
        confidence = 1 - _FALSE_DISCOVERIES * max(found, 1) / max(tests, 1)
        losing = [own.losing(confidence) for own in compared]
        if (count := sum(int(own.sum()) for own in losing)) >= found:
            return losing
        found = count


def _figures(model: Model, runs: Sequence[Records], by: By) -> dict[str, Estimate]:
    world = model.world
    figures = score(model, runs, by).figures if world.settings.incidents else {}
    return figures | (
        _relief_by_zone(model, runs) if world.scenario.relief and by == "zone" else {}
    )


def _relief_by_zone(model: Model, runs: Sequence[Records]) -> dict[str, Estimate]:
    world, relief = model.world, model.world.scenario.relief
    assert relief is not None
    zone, size = world.places.zone[world.points()], len(world.places.zones)
    demand = np.tile(np.bincount(zone, relief.demand.sum(axis=0), size), (len(runs), 1))
    kg, lateness = np.zeros((2, len(runs), size))
    for r, run in enumerate(runs):
        loads, at = Deliveries(model, run), zone[model.order_point[run.deliveries["order"]]]
        kg[r], lateness[r] = (np.bincount(at, w, size) for w in (loads.kg, loads.kg * loads.late))
    return {
        "relief_unmet": ratio(demand - kg, demand, SHARE),
        "relief_mean_lateness_min": ratio(lateness, kg),
    }


def zone_names(model: Model) -> np.ndarray:
    """What a reader calls each zone: a place's own name, unless several places share the zone."""
    places, names = model.world.places, model.world.places.zones.copy()
    for layer, span in zip(model.world.scenario.region.demand, places.layers, strict=True):
        own = layer.zones == layer.ids
        names[places.zone[span][own]] = layer.names[own]
    return names
