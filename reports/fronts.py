"""The plans on a siting model's front, under the names that charts and map share."""

import numpy as np
import pandas as pd

from reports.data import ResultData

MOST_PLANS = 300


def model_front(result: ResultData) -> pd.DataFrame:
    """The table `front` with the columns `plan` and `chosen`; thinned out if it is long."""
    summary, table = result.summary, result.tables.get("front")
    if table is None or "sites" not in table:
        return pd.DataFrame(columns=["plan", "chosen", "sites"])
    sites = [cell.split("|") if isinstance(cell, str) else [] for cell in table["sites"]]
    if "stage" in table:  # each stage has a front of its own, with its choice first
        chosen = ~table["stage"].duplicated().to_numpy()
    else:
        chosen = np.array([set(own) == set(summary["sites"]) for own in sites])
        chosen &= np.cumsum(chosen) == 1
    names = [f"front-{n + 1}" for n in range(len(table))]
    table = table.assign(plan=names, chosen=chosen, sites=sites)
    if "stage" not in table:
        table.loc[chosen, "plan"] = summary["model"]
    return table[chosen | (np.arange(len(table)) % -(-len(table) // MOST_PLANS) == 0)]
