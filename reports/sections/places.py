"""The tables that stand in for the map where places have no coordinates."""

from reports.data import ResultData
from reports.sections.section import Section
from reports.sections.simulate import postings
from reports.text import wording

MOST_ZONES = 15
MOST_PLANS = 6


def instead_of_map(result: ResultData) -> list[Section]:
    """The plans' sites side by side, and the zones that are served worst."""
    summary, plans = (
        result.summary,
        dict(list(result.summary.get("plans", {}).items())[:MOST_PLANS]),
    )
    found = [postings(summary | {"plans": plans})] if len(plans) > 1 else []
    if "zones" in result.tables:
        found.append(_worst_zones(result, summary.get("recommended") or summary["baseline"]))
    return [section for section in found if section.rows]


def _worst_zones(result: ResultData, plan: str) -> Section:
    table, keys = result.tables["zones"], ("on_time", "mean_response_min")
    table = table[(table["plan"] == plan) & (table["incidents"] > 0)]
    worst = table.sort_values(list(keys), ascending=[True, False], kind="stable").head(MOST_ZONES)
    rows = [
        [row["zone"], f"{row['incidents']:,}"]
        + [wording.estimate(key, wording.row_interval(row, key)) for key in keys]
        for row in worst.to_dict("records")
    ]
    note = f"The worst {len(rows)} of {len(table):,}; see zones.csv." * (len(rows) < len(table))
    header = ["Zone", "Incidents", *map(wording.label, keys)]
    return Section(f"Zones under '{plan}', the worst first", header, rows, note)
