"""A sweep as the map sees it: each plan in each of some cells is a plan of its own."""

from dataclasses import replace

from reports.data import ResultData
from reports.geography import MAP


def with_cells_as_plans(result: ResultData) -> ResultData:
    """Any other result is returned as it is. Changes are shown from the first cell's first plan."""
    if not (mapped := result.summary.get("mapped")) or MAP not in result.documents:
        return result
    several = len(result.summary["plan_names"]) > 1
    names, plans, sites = {}, {}, list(result.documents[MAP]["sites"])
    for own in mapped:
        name = names[own["cell"], own["plan"]] = f"{own['plan']} at " * several + own["values"]
        new = result.summary.get("new_sites", {}).get(str(own["cell"]), [])
        ids = {site["id"]: f"{site['id']} at {site.get('xy')}" for site in new}  # cells reuse ids
        sites += [site | {"id": ids[site["id"]]} for site in new if "xy" in site]
        rows = [row | {"site": ids.get(row["site"], row["site"])} for row in own["rows"]]
        plans[name] = own["figures"] | {"rows": rows}
    drawn = result.documents[MAP] | {"sites": [*{site["id"]: site for site in sites}.values()]}
    tables = dict(result.tables)
    if (zones := tables.get("sweep_zones")) is not None:
        cells = zip(zones["cell"], zones["plan"], strict=True)
        tables["sweep_zones"] = zones.assign(plan=[names[cell] for cell in cells])
    summary = result.summary | {"plans": plans, "baseline": next(iter(plans))}
    return replace(
        result, summary=summary, tables=tables, documents=result.documents | {MAP: drawn}
    )
