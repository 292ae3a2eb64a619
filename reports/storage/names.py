"""The files that each command writes, so that a folder can be checked before the work."""

from typing import NamedTuple


class Names(NamedTuple):
    """The files that a command always writes, and those that depend on what it is given."""

    always: tuple[str, ...]
    sometimes: tuple[str, ...]


_SCORES = "plans.csv scores.csv response_curves.csv"
_PLACES = "zones.csv plans.geojson zones.geojson"
_WRITTEN = {
    "simulate": (
        f"{_SCORES} map.json incidents.csv",
        f"{_PLACES} replay.json events.csv deliveries.csv incidents.parquet",
    ),
    "optimize": (
        f"{_SCORES} map.json plan.csv candidates.csv",
        f"{_PLACES} replay.json convergence.csv fleet_sizes.csv front.csv robustness.csv "
        "deliveries.csv proposals.csv losers.csv site_gains.csv scenario.toml priority_list.csv",
    ),
    "solve": (
        "plan.csv",
        "map.json plans.geojson assignment.csv convergence.csv front.csv coverage.csv "
        "transfers.csv radii.csv plans.csv shipments.csv priorities.csv indicators.csv",
    ),
    "compare": (f"{_SCORES} map.json compare.csv", f"{_PLACES} breakdown.csv"),
    "stress": (
        f"{_SCORES} map.json stress.csv",
        f"{_PLACES} worst_days.csv recovery.csv cut_off.csv stress_zones.csv demand.csv",
    ),
    "sweep": (
        "sweep.csv",
        "curves.csv sensitivity.csv optimized_plans.csv sweep_zones.csv map.json",
    ),
    "reproduce": ("figures.csv plans.csv", ""),
    "check": ("", "map.json snaps.csv"),
    "calibrate": (
        "scenario.toml demand.csv plan.csv map.json left_out.csv hourly.csv",
        "travel.csv quantiles.csv errors.csv areas.csv",
    ),
}


def names_of(command: str) -> Names:
    """What a command writes."""
    always, sometimes = _WRITTEN[command]
    return Names(("summary.json", "report.html", *always.split()), tuple(sometimes.split()))
