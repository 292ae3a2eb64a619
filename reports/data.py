"""A result as plain data, from which its files, tables, charts and maps are made."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from scenarios.plan import Plan

FORMAT = 1
REPORT = "report.html"
RECORDS = ("incidents", "events")  # tables that grow with the run, and that no report reads


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    """A study's findings. The terminal summary and the report are made from this alone."""

    summary: dict[str, Any]  # summary.json
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # NAME.csv
    documents: dict[str, Any] = field(default_factory=dict)  # JSON or text, by file name

    def plan(self, name: str | None = None) -> Plan:
        """One of the plans in the result; by default the recommended or the only one."""
        plans = self.summary.get("plans", {})
        name = name or ("recommended" if "recommended" in plans else next(iter(plans), ""))
        if name not in plans:
            raise InputError(f"the result has no plan '{name}'; it has: {', '.join(plans)}")
        return Plan.from_summary(plans[name])
