"""The cells of a stress test, as a worker runs them. Each returns plain data."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from rescuesim.studies.common.scoring import estimate_columns, estimate_row
from rescuesim.studies.stress.breaking_point import breaking_point
from rescuesim.workers.shared_world import SharedWorld
from scenarios.plan import Plan
from scenarios.stresses.disruption import Disruption
from sim.coverage import on_time
from sim.draws.streams import Streams
from sim.engines import Engine
from sim.metrics import stress_scores as scores
from sim.metrics.deliveries import Deliveries
from sim.metrics.estimates import Estimate
from sim.metrics.sample import same_runs
from sim.metrics.scores import overloaded_classes, zone_shares
from sim.metrics.stress_scores import Played
from sim.model import Model
from sim.records import Records, read_records, responses
from sim.replicate import play

WORST_DAYS = 5


def columns(figures: Mapping[str, Estimate]) -> dict[str, list[float]]:
    """`KEY`, `KEY_low` and `KEY_high` for each figure of several groups."""
    return {key: values.tolist() for key, values in estimate_columns(figures).items()}


def _played(model: Model, plan: Plan, engine: Engine) -> list[Played]:
    run = model.world.settings.run
    return [
        Played.of(model, plan, model.draw(run.seed, r), engine) for r in range(run.replications)
    ]


def stress_cell(
    shared: SharedWorld, stress: Disruption, plan: Plan, engine: Engine
) -> dict[str, Any]:
    """One plan under one stress: its row of the main table, and its part of the others."""
    model = shared.model.under(stress)
    usual = shared.remembered((plan, engine), lambda: _played(shared.model, plan, engine))
    played = _played(model, plan, engine)
    runs, normal = ([one.records for one in own] for own in (played, usual))
    normal = runs if same_runs(runs, normal) else normal  # then every change is exactly zero
    own = scores.window_figures(model, runs)
    before = own if normal is runs else scores.window_figures(model, normal)
    key = scores.headline(model)
    figures = {"loss": before[key] - own[key]}
    cell: dict[str, Any] = {}
    if model.world.settings.incidents:
        late, calls = scores.daily(model, runs)
        figures["extra_late"] = scores.extra_late(model, runs, normal)
        figures["worst_day_on_time"] = scores.worst_day(late, calls)
        cell["worst_days"] = _worst_days(model, late, calls, scores.daily(model, normal)[0])
        cell["stress_zones"] = _zones(model, runs, normal)
        if not stress.lasting:
            times = scores.recovery_times(model, played, usual)
            figures |= scores.recovery_figures(times)
            minutes, backlog = scores.backlog_curve(model, played, usual, times)
            cell["recovery"] = {"minutes": minutes.tolist()} | columns({"extra_open": backlog})
    for name, estimate in own.items():
        figures |= {name: estimate, f"{name}_normal": before[name]}
        figures[f"{name}_change"] = estimate - before[name]
    share = scores.cut_off(model, plan)
    zones = np.flatnonzero(share)
    cell["cut_off"] = {
        "zone": model.world.places.zones[zones].tolist(),
        "share": share[zones].tolist(),
    }
    cell["row"] = {
        "window_min": np.nan if stress.lasting else float(np.diff(stress.windows).mean()),
        "incidents": sum(len(scores.during(model, run).time) for run in runs),
        "zones_cut_off": len(zones),
        "overloaded": ", ".join(overloaded_classes(model, runs)),
        **estimate_row(figures),
    }
    return cell


def _worst_days(
    model: Model, late: np.ndarray, calls: np.ndarray, usually: np.ndarray
) -> dict[str, list]:
    """The days with the most late calls, over all replications."""
    worst = np.argsort(-late, axis=None, kind="stable")[: min(WORST_DAYS, np.count_nonzero(late))]
    at, seed = np.unravel_index(worst, late.shape), model.world.settings.run.seed
    starts = [model.period.first_day(Streams(seed, r, "report")) for r in at[0].tolist()]
    counts = {"incidents": calls, "late": late, "late_normal": usually}
    return {
        "replication": at[0].tolist(),
        "date": [str(s + timedelta(day)) for s, day in zip(starts, at[1].tolist(), strict=True)],
        **{name: values[at].astype(int).tolist() for name, values in counts.items()},
    }


def _zones(model: Model, runs: Sequence[Records], normal: Sequence[Records]) -> dict[str, list]:
    (calls, share), (_, before) = (
        zone_shares(model, [scores.during(model, run) for run in own]) for own in (runs, normal)
    )
    return {
        "zone": model.world.places.zones.tolist(),
        "incidents": calls.tolist(),
        **columns({"on_time": share, "loss": (share if normal is runs else before) - share}),
    }


def screening_cell(
    shared: SharedWorld, stresses: Sequence[Disruption], plan: Plan, engine: Engine
) -> list[float]:
    """How much is on time under each of many losses of vehicles.

    It uses draws of its own, so that picking the worst does not bias the figure reported for it.
    """
    model, run = shared.model, shared.world.settings.run
    models, totals = [model.under(stress) for stress in stresses], np.zeros(len(stresses))
    for replication in range(run.replications):
        draws = model.draw(run.seed, replication, "select")
        for s, stressed in enumerate(models):
            played = play(stressed, plan, draws, engine)
            if scores.headline(model) == "on_time":
                totals[s] += on_time(responses(played, draws), draws.targets).sum()
            else:
                loads = Deliveries(model, read_records(played, draws))
                totals[s] += loads.share(loads.late == 0)
    return totals.tolist()


def breaking_cell(shared: SharedWorld, plan: Plan, target: float, engine: Engine) -> dict[str, Any]:
    """The demand at which a plan misses the target, and the levels that were tried."""
    found = breaking_point(shared.model, plan, target, engine)
    rows = [estimate_row({"on_time": share}) for share in found.curve.values()]
    return {
        "level": found.level and found.level.interval(),
        "curve": {"demand": list(found.curve)}
        | {key: [row[key] for row in rows] for key in rows[0]},
    }
