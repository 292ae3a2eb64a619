"""Simulated response times beside observed ones."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import stats

from scenarios.plan import Plan
from sim.metrics.intervals import quantiles
from sim.model import Draws, Model
from sim.records import Records, read_records
from sim.replicate import play

MEASURES = ("dispatch_to_arrival", "call_to_arrival")
LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


def observed_times(calls: pd.DataFrame) -> dict[str, np.ndarray]:
    """Minutes to the first arrival, from the first dispatch and from the call."""
    starts = zip(MEASURES, ("first_dispatch", "received"), strict=True)
    return {name: (calls["on_scene"] - calls[start]).dropna().to_numpy() for name, start in starts}


def simulated_times(
    model: Model, plan: Plan, seed: int, replication: int, purpose: str, without: Collection[str]
) -> dict[str, np.ndarray]:
    """The same two times in one replication, of the calls that were reached, but some classes."""
    records, times = played(model, plan, model.draw(seed, replication, purpose))
    wanted = np.array([name not in without for name in model.world.settings.incidents])
    return {name: own[wanted[records.category] & np.isfinite(own)] for name, own in times.items()}


def played(model: Model, plan: Plan, draws: Draws) -> tuple[Records, dict[str, np.ndarray]]:
    """One replication's records, and the two times of each of its calls."""
    run = play(model, plan, draws)
    records, jobs = read_records(run, draws), run.jobs[draws.measured]
    starts = np.flatnonzero(np.diff(jobs["lead"], prepend=-1))
    leads = jobs[starts]
    # The first vehicle is sent when the shortest of its incident's waits ends.
    wait = np.fmin.reduceat(run.progress["wait"][draws.measured], starts) if len(starts) else 0
    times = records.response - (leads["ready"] - leads["call"]) - wait, records.response
    return records, dict(zip(MEASURES, times, strict=True))


def compare(observed: dict[str, np.ndarray], runs: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    """Quantiles with 95 % intervals: from order statistics, and across replications."""
    rows = []
    for measure, times in observed.items():
        own = [run[measure] for run in runs]
        estimates = quantiles(own, [np.zeros(len(t), dtype=int) for t in own], 1, *LEVELS)
        for level, estimate in zip(LEVELS, estimates, strict=True):
            seen, simulated = float(np.quantile(times, level)), estimate[0].interval()
            low, high = stats.quantile_test(times, p=level).confidence_interval()
            rows.append(
                {"measure": measure, "level": level, "calls": len(times)}
                | {"observed_min": seen, "observed_min_low": low, "observed_min_high": high}
                | {"simulated_min": simulated["mean"]}
                | {"simulated_min_low": simulated["low"], "simulated_min_high": simulated["high"]}
            )
    table = pd.DataFrame(rows).astype({f"simulated_min{k}": float for k in ("", "_low", "_high")})
    return table.assign(error=table["simulated_min"] / table["observed_min"].replace(0, np.nan) - 1)
