"""Districts and run cards, as the minutes by which dispatch favours each site."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.errors import InputError, warn
from scenarios.notes import listing
from scenarios.readers.files import read_table
from scenarios.readers.table import Table
from scenarios.region import Region
from scenarios.schema.operations import Dispatch

RANK = 10_000.0  # minutes between two ranks of a run card, so that no trip makes up for one


@dataclass(frozen=True, eq=False)
class HeadStarts:
    """Demand points that favour the same sites share a card."""

    card: np.ndarray  # for each demand point, layer by layer
    minutes: np.ndarray  # [card, site]


def read_head_starts(dispatch: Dispatch, region: Region, folder: Path) -> HeadStarts | None:
    """None if the scenario has neither districts nor run cards."""
    parts = []
    if dispatch.district_preference:
        parts.append(_districts(region, dispatch.district_preference))
    if dispatch.run_cards:
        parts.append(_run_cards(read_table(dispatch.run_cards, folder), region))
    if not parts:
        return None
    kinds, card = np.unique([part.card for part in parts], axis=1, return_inverse=True)
    minutes = np.sum([part.minutes[own] for part, own in zip(parts, kinds, strict=True)], axis=0)
    return HeadStarts(card.ravel(), minutes)


def _districts(region: Region, preference: float) -> HeadStarts:
    sites = region.sites.table
    for tables in ([sites], [layer.table for layer in region.demand]):
        if not any(table.has("district") for table in tables):
            raise InputError(
                f"{listing([table.file for table in tables], 'or') or 'places.demand'}: "
                "dispatch.district_preference needs a column district; add one, or remove that key"
            )
    of_site = sites.groups("district")
    card, names = pd.factorize(
        np.concatenate([layer.table.groups("district")[layer.row] for layer in region.demand])
    )
    own = (names[:, None] == of_site) & (of_site != "")
    if not own.any():
        raise InputError(
            f"{sites.file}: no site's district is that of any demand; spell them alike"
        )
    if len(empty := names[~own.any(axis=1) & (names != "")]):
        warn(f"{sites.file}: no site is in district {listing(list(empty))}, so none is preferred")
    return HeadStarts(card, own * preference)


def _run_cards(table: Table, region: Region) -> HeadStarts:
    of_point, zones = pd.factorize(np.concatenate([layer.zones for layer in region.demand]))
    zone, site = table.lookup("zone", zones, "zone"), table.lookup("site", region.sites.ids, "site")
    rows = pd.DataFrame({"zone": zone, "site": site})
    table.reject(
        rows.duplicated().to_numpy(),
        lambda i: f"'{region.sites.ids[site[i]]}' is on this zone's card already; delete one row",
    )
    rows["rank"] = table.numbers("rank") if table.has("rank") else np.arange(len(rows))
    if not table.has("rank"):
        table.assume("rank", "the order of the rows")
    minutes = np.zeros((len(zones), len(region.sites)))
    minutes[zone, site] = RANK * rows.groupby("zone")["rank"].rank(method="dense", ascending=False)
    return HeadStarts(of_point, minutes)
