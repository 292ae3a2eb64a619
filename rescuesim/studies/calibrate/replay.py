"""Plays a log's own calls in the scenario that was fitted to it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.areas import areas_of
from rescuesim.studies.calibrate.comparison import MEASURES, played
from rescuesim.studies.calibrate.fit import Calibration
from rescuesim.studies.calibrate.log_trace import log_trace
from scenarios.units import HOUR
from sim.codes import NONE
from sim.model import Model
from sim.replicate import Progress, threaded

NEAREST_FIRST = "nearest_first"
_REPLAYS = 20
_SPELL = 6 * HOUR  # calls within one may share a queue or a storm, so they are not independent


@dataclass(frozen=True, eq=False)
class Replay:
    """A log beside its simulation. All tables but `areas` have a row for each call."""

    calls: pd.DataFrame  # its groups, `spell`, `station`, and whether `fitted` and `tested`
    observed: pd.DataFrame  # a column for each measure
    simulated: pd.DataFrame  # the same, as means over the replays
    first_from: pd.Series  # the simulated share of the tested calls that each station reached first
    areas: pd.DataFrame


def replay(fit: Calibration, seed: int, workers: int, progress: Progress) -> Replay:
    """Each call keeps its time, place and class. All else is drawn, as the scenario says."""
    areas = areas_of(fit.world, fit.plan, fit.calls["cell"].to_numpy())
    calls, observed = _observed(fit, areas)
    trace, position = log_trace(fit.world, fit.calls, fit.unlisted, seed)
    model, ids = Model(fit.world, trace), fit.world.scenario.region.sites.ids
    nearest = pd.Index(ids).get_indexer(calls["area"])
    counted = (calls["tested"] & calls["station"].notna()).to_numpy()
    sums, counts, firsts = np.zeros(observed.shape), np.zeros(observed.shape), np.zeros(len(ids))

    def one(replication: int) -> tuple[np.ndarray, np.ndarray]:
        records, times = played(model, fit.plan, model.draw(seed, replication))
        vehicle = records.vehicle[position]
        site = np.where(vehicle == NONE, NONE, records.vehicles["site"][vehicle])
        return np.column_stack([*(times[m][position] for m in MEASURES), site == nearest]), site

    for done, (values, site) in enumerate(threaded(one, range(_REPLAYS), workers), start=1):
        sums += np.where(np.isfinite(values), values, 0)
        counts += np.isfinite(values)
        firsts += np.bincount(site[counted & (site != NONE)], minlength=len(ids))
        progress("Replaying the log", done, _REPLAYS)
    simulated = pd.DataFrame(sums / np.where(counts, counts, np.nan), calls.index, observed.columns)
    return Replay(calls, observed, simulated, pd.Series(firsts / max(firsts.sum(), 1), ids), areas)


def _observed(fit: Calibration, areas: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each call's groups, and its measures."""
    log, ids = fit.calls, fit.world.scenario.region.sites.ids
    calls = areas.iloc[log["cell"]].set_axis(log.index).drop(columns="zone")
    held_back = ~log["fitted"] & log["on_scene"].notna()
    calls = calls.assign(
        hour=(log["clock"] // HOUR % 24).astype(int),
        spell=(log["clock"] // _SPELL).astype(int),
        station=log["named_site"]
        .fillna(log["unit"].map(fit.homes))
        .map(dict(enumerate(ids)))
        .mask(log["stood_down"]),
        fitted=log["fitted"],
        local_effect=fit.local_effects.reindex(log.index)
        .groupby(calls["neighbourhood"])
        .transform("mean")
        .fillna(0),
        tested=held_back if held_back.any() else log["fitted"],
        **{"class": log["class"]},
    )
    starts = zip(MEASURES, ("first_dispatch", "received"), strict=True)
    observed = pd.DataFrame({name: log["on_scene"] - log[start] for name, start in starts})
    came_first = (calls["station"] == calls["area"]).astype(float)
    return calls, observed.assign(**{NEAREST_FIRST: came_first.where(calls["station"].notna())})
