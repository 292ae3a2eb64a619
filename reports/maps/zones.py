"""The zones as the map draws them: each by itself, or in groups where they are too many."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

FEWEST, MOST = 2_000, 20_000
_MOST_COORDINATES = 1_500_000  # of outlines; beyond that, zones are dots


class Zones:
    """At most `room` shapes, within limits. `side` is the width of a group in km, or None."""

    def __init__(self, zones: Sequence[Mapping[str, Any]], room: int) -> None:
        self._ids = pd.Index([zone["id"] for zone in zones], dtype=object)
        self._shape = np.arange(len(zones))
        self.side: float | None = None
        xy = np.reshape([zone["xy"] for zone in zones], (-1, 2))
        if len(zones) > (room := min(max(room, FEWEST), MOST)):
            self._shape, self.side = _groups(xy, room)
        groups: dict[int, list[Mapping[str, Any]]] = {}
        for shape, zone in zip(self._shape.tolist(), zones, strict=True):
            groups.setdefault(shape, []).append(zone)
        outlined = sum(len(ring) for zone in zones for ring in zone["rings"]) <= _MOST_COORDINATES
        centres = pd.DataFrame(xy).groupby(self._shape).mean().round(3).to_numpy().tolist()
        self.shapes = [
            {
                "name": own[0]["name"] if len(own) == 1 else f"{len(own):,} zones",
                "xy": centre,
                "at_sea": own[0]["at_sea"],
                "rings": [ring for zone in own for ring in zone["rings"] if outlined],
            }
            for own, centre in zip(groups.values(), centres, strict=True)
        ]

    def gather(self, table: pd.DataFrame, *, add: bool = False) -> pd.DataFrame:
        """A row for each shape, from rows of `zone`, `value`, `low`, `high` and `weight`.

        Several rows of one shape are averaged by weight, or added up, and lose their intervals.
        """
        at = self._ids.get_indexer(table["zone"].astype(object))
        table = table.assign(shape=np.append(self._shape, -1)[at]).drop(columns="zone")
        table = table[(table["shape"] >= 0) & table["value"].notna()]
        if table["shape"].duplicated().any():
            sums = table.assign(value=table["value"] * table["weight"]).groupby("shape").sum()
            value = sums["value"] / (1 if add else sums["weight"])
            table = sums.assign(value=value, low=np.nan, high=np.nan).reset_index()
        return table.set_index("shape").reindex(range(len(self.shapes)))


def _groups(xy: np.ndarray, room: int) -> tuple[np.ndarray, float]:
    """Each point's group of neighbours, and the least round width that leaves `room` groups."""
    for side in np.outer(10.0 ** np.arange(-2, 9), [1, 1.5, 2, 2.5, 3, 4, 5, 7.5]).ravel():
        group, cells = pd.factorize(np.floor(xy / side) @ [1, 1j])
        if len(cells) <= room:
            break
    return group, round(float(side), 3)
