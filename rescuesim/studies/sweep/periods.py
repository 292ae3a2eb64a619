"""The period that a sweep stands for. A swept key may give each cell one of its own."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

from reports.summary import PeriodEntry
from rescuesim.studies.sweep.design import Design

_MOST_CAUTIONS = 5
_SEVERAL = "The cells stand for different periods, which the column `period` of sweep.csv gives."


class Periods:
    """Gathers the cells' periods and their warnings."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.texts: list[str | None] = [None] * len(design)
        self._whole: PeriodEntry | None = None
        self._cautions: dict[str, list[int]] = {}

    def add(self, number: int, cell: Mapping[str, Any]) -> None:
        """Take in a finished cell."""
        own: PeriodEntry = cell["period"]
        whole = self._whole or own
        self._whole = PeriodEntry(
            start=min(whole["start"], own["start"]),
            spread_min=max(whole["spread_min"], own["spread_min"]),
            warmup_min=max(whole["warmup_min"], own["warmup_min"]),
            text=whole["text"] if whole["text"] == own["text"] else _SEVERAL,
        )
        self.texts[number] = sys.intern(own["text"])
        for caution in cell["cautions"]:
            self._cautions.setdefault(caution, []).append(number)

    @property
    def differ(self) -> bool:
        """Whether the cells stand for different periods."""
        return self._whole is not None and self._whole["text"] == _SEVERAL

    def entry(self) -> dict[str, PeriodEntry]:
        """The summary's `period`: the earliest start, and the longest spread and warm-up."""
        return {"period": self._whole} if self._whole else {}

    def cautions(self) -> Iterator[str]:
        """Each warning once, with the cells that it concerns unless those are all."""
        for text, at in list(self._cautions.items())[:_MOST_CAUTIONS]:
            yield (
                text
                if len(at) == len(self.design)
                else f"{self.design.describe_several(at)}: {text}"
            )
        if rest := list(self._cautions.values())[_MOST_CAUTIONS:]:
            count = len({number for at in rest for number in at})
            yield f"{count:,} of the cells have further such warnings of their period or warm-up"
