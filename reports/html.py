"""The self-contained HTML report."""

import base64
import hashlib
import json
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports.charts import charts_of
from reports.data import RECORDS, ResultData
from reports.maps import map_of
from reports.maps.plans import plans_of
from reports.maps.sweep import with_cells_as_plans
from reports.sections import sections_of
from reports.sections.answer import answer_of, assumptions_of
from reports.sections.places import instead_of_map
from reports.storage.csv_files import as_written
from reports.tracks import REPLAY

QUESTIONS = {
    "simulate": "How do these plans perform?",
    "optimize": "Where should the vehicles stand?",
    "solve": "What does the siting model say?",
    "compare": "How far are the formulas from the simulation?",
    "stress": "What breaks the plan?",
    "sweep": "What if?",
    "calibrate": "Does the simulation reproduce the call log?",
    "reproduce": "Do the published figures hold?",
    "check": "Can this scenario be simulated?",
}
_STYLES = ("page.css", "map.css", "print.css")
_MAP_SCRIPTS = ("symbols.js", "view.js", "terrain.js", "fleets.js", "replay.js", "map.js")


def render(result: ResultData) -> str:
    """The report as one page that needs no network, and is forbidden to use one."""
    tables = {name: as_written(t) for name, t in result.tables.items() if name not in RECORDS}
    result = replace(result, tables=tables)
    mapped = with_cells_as_plans(result)
    charts, plans = charts_of(result), plans_of(mapped)
    drawn, day = map_of(mapped, plans), result.documents.get(REPLAY)
    data = {
        "plans": plans,
        "baseline": mapped.summary.get("baseline"),
        "charts": [{"data": chart.data, "layout": chart.layout} for chart in charts],
        "map": drawn,
        "replay": day if drawn and day and day["routed"] else None,
    }
    own = ["plans.js", *(_MAP_SCRIPTS if drawn else ()), *["charts.js"] * bool(charts), "page.js"]
    scripts = ([_plotly()] if charts else []) + [_asset(name) for name in own]
    return _page(
        "report.html",
        result,
        question=QUESTIONS.get(result.summary["command"], ""),
        charts=charts,
        sections=sections_of(result) + ([] if drawn else instead_of_map(result)),
        data=data,
        embedded=_embedded(data),
        styles=map(_asset, _STYLES),
        scripts=scripts,
        hashes=" ".join(map(_script_hash, scripts)),
    )


def render_for_notebook(result: ResultData) -> str:
    """The answer and the tables, without scripts or styles."""
    return _page("notebook.html", result, sections=sections_of(result))


def _page(template: str, result: ResultData, **values: Any) -> str:
    summary = result.summary
    head = {
        "summary": summary,
        "scenario": summary.get("scenario", {}),
        "answer": answer_of(summary),
        "assumptions": [*assumptions_of(summary), *summary.get("assumed", ())],
    }
    return _templates().get_template(template).render(head | values)


def _embedded(data: dict[str, Any]) -> str:
    """JSON in which no text can close its script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@cache
def _asset(name: str) -> str:
    return (files("reports") / "assets" / name).read_text("utf-8")


@cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


@cache
def _script_hash(script: str) -> str:
    """What the page's security policy knows a script by. It runs no others."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
