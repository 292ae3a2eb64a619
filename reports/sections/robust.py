"""A robust recommendation in words and tables."""

from typing import cast

from reports.data import ResultData
from reports.optimize_summary import NORMAL_BEST, RECOMMENDED, OptimizeSummary
from reports.sections.section import Section
from reports.text import wording
from reports.text.verdicts import WORTH_A_WORD

AIMS = {"worst": "In the worst case", "mean": "On the weighted mean"}


def sections(result: ResultData) -> list[Section]:
    """The main plans in normal times, under each stress, and over all."""
    summary = cast(OptimizeSummary, result.summary)
    if "robust" not in summary:
        return []
    key, robust = summary["figures"][0], summary["robust"]
    names = list(dict.fromkeys([summary["baseline"], NORMAL_BEST, RECOMMENDED]))
    cells: dict[str, dict[str, str]] = {}
    table = result.tables["robustness"]
    table = table[table["plan"].isin(names)]
    for row in table.to_dict("records"):
        score = wording.estimate(key, wording.row_interval(row, "score"))
        cells.setdefault(row["stress"], {})[row["plan"]] = _beside(score, row["left_out"])
    rows = [[stress, *(own.get(name, "·") for name in names)] for stress, own in cells.items()]
    overall = [
        _beside(wording.estimate(key, own["score"]), own["left_out"]["mean"])
        for own in (robust["plans"][name] for name in names)
    ]
    note = "normal-best is what the same search finds with no stress in mind."
    if (table["left_out"] > WORTH_A_WORD).any():
        what = wording.label(robust["left_out"]).lower()
        note += f" Left out: {what}. The search, and its choice of the worst case, charge for that."
    title = f"{wording.label(key)} under stress"
    return [Section(title, ["", *names], [*rows, [AIMS[robust["aim"]], *overall]], note)]


def _beside(score: str, left_out: float | None) -> str:
    shown = (left_out or 0) > WORTH_A_WORD
    return f"{score}, {wording.value('left_out', left_out)} left out" if shown else score
