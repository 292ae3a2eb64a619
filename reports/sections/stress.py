"""The tables of a stress test."""

from collections.abc import Mapping
from typing import Any

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording

MOST_ROWS = 10


def sections(result: ResultData) -> list[Section]:
    """For each plan: the stresses, the critical sites and vehicles, and the worst pairs."""
    summary, found = result.summary, []
    for name in summary["plans"]:
        found += [
            _stresses(summary, name),
            _losses(summary, name, "Critical sites", ("site",)),
            _losses(summary, name, "Critical vehicles", ("vehicle",)),
            _losses(summary, name, "Worst pairs", ("site-pair", "vehicle-pair")),
        ]
    return found


def _entries(summary: Mapping[str, Any], plan: str, kinds: tuple[str, ...]) -> dict[str, Any]:
    """The plan's stresses of these kinds, the greatest loss first."""
    own = [item for item in summary["plans"][plan]["stresses"].items() if item[1]["kind"] in kinds]
    return dict(sorted(own, key=lambda item: -(item[1]["loss"]["mean"] or 0)))


def _figures(key: str, entry: Mapping[str, Any]) -> list[str]:
    share = wording.value(key, entry[key]["mean"]) + "*" * entry["overloaded"]
    return [share, wording.estimate(key, entry["loss"], difference=True)]


def _note(entries: Mapping[str, Any], *more: str) -> str:
    overloaded = any(entry["overloaded"] for entry in entries.values())
    star = ["* Overloaded: the queue keeps growing, so this depends on the run's length."]
    return " ".join([*more, *star * overloaded])


def _stresses(summary: Mapping[str, Any], plan: str) -> Section:
    key, entries = summary["figure"], _entries(summary, plan, ("declared", "built-in"))
    rows = [
        [
            name,
            "throughout" if entry["window_min"] is None else f"{entry['window_min'] / 60:.3g} h",
            *_figures(key, entry),
            wording.estimate("worst_day_on_time", entry.get("worst_day_on_time")),
            _recovery(entry),
            str(entry["zones_cut_off"] or "·"),
        ]
        for name, entry in entries.items()
    ]
    header = [
        "Stress",
        "Lasts",
        wording.label(key),
        "Loss",
        "Worst day",
        "Recovery",
        "Zones cut off",
    ]
    meaning = "A loss is against normal times, on the same draws, while the stress lasts."
    note = _note(entries, wording.basis(summary), meaning)
    return Section(f"Stresses on {plan}", header, rows, note, labels=2)


def _recovery(entry: Mapping[str, Any]) -> str:
    if "recovery_min" in entry and entry["recovery_min"]["mean"] is None:
        return f"seen in {entry['recovered']['mean']:.0%}"
    return wording.estimate("recovery_min", entry.get("recovery_min"))


def _losses(summary: Mapping[str, Any], plan: str, title: str, kinds: tuple[str, ...]) -> Section:
    key, entries = summary["figure"], _entries(summary, plan, kinds)
    rows = [
        [entry["description"], *_figures(key, entry), str(entry["zones_cut_off"] or "·")]
        for entry in entries.values()
    ]
    notes = [f"The first {MOST_ROWS} of {len(rows)}; see stress.csv."] * (len(rows) > MOST_ROWS)
    for kind, pairs in summary.get("pairs", {}).get(plan, {}).items():
        if f"{kind}-pair" in kinds and pairs["tried"] < pairs["of"]:
            notes.append(f"{pairs['tried']} of the {pairs['of']:,} pairs of {kind}s were tried.")
    header = ["", wording.label(key), "Loss", "Zones cut off"]
    return Section(f"{title} of {plan}", header, rows[:MOST_ROWS], _note(entries, *notes))
