"""Turnouts by station and by hour, where the log times them."""

import hashlib

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate.shrinkage import Block, one_hot, shrunk_effects
from scenarios.readers.cells import Content
from scenarios.readers.numbers import Marks
from scenarios.readers.table import Table
from scenarios.schema.base import Held, Source

FITTED_SITES = "fitted_sites"
_MOST = 2.5  # times the usual, either way


def turnout_factors(
    turnouts: pd.DataFrame, sites: int, given: np.ndarray | None
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The factors by site and by hour, each if it is clear. `ratio` is a turnout over the mean.

    Factors by site that are `given` are kept.
    """
    ratio = turnouts["ratio"].to_numpy() / (1 if given is None else given[turnouts["site"]])
    ratio = ratio.clip(max=np.quantile(ratio, 0.99))
    ones = np.ones(len(ratio))
    seen, site = np.unique(turnouts["site"], return_inverse=True)
    blocks = {
        "level": Block(one_hot(0 * site, 1, ones), np.eye(1), shrunk=False),
        "hour": Block.around_mean(one_hot(turnouts["hour"].to_numpy(), 24, ones), hourly=True),
    }
    if given is None:
        blocks["site"] = Block.around_mean(one_hot(site, len(seen), ones))
    effects = shrunk_effects(blocks, ratio - ratio.mean(), ones * max(ratio.std(), 0.05), 1.0)
    factors = {name: np.clip(1 + own, 1 / _MOST, _MOST).round(2) for name, own in effects.items()}
    if "site" not in factors:
        return given, factors.get("hour")
    every = np.ones(sites)
    every[seen] = factors["site"]
    return every, factors.get("hour")


def sites_with_factors(sites: Table, factors: np.ndarray) -> Source:
    """A copy of the sites with the column `turnout_factor`, to lie beside the scenario."""
    mark = "," if sites.marks is Marks.COMMA else "."
    cells = [f"{factor:.2f}".replace(".", mark) for factor in factors]
    rows = {
        number: [*row, cell]
        for number, row, cell in zip(sites.cells.index, sites.cells.to_numpy(), cells, strict=True)
    }
    content = Content(rows, [*sites.headers, "turnout_factor"], sites.geometry, sites.crs)
    shapes = [] if sites.geometry is None else [shape.wkb_hex for shape in sites.geometry]
    digest = hashlib.sha256(repr((content.headers, rows, shapes)).encode()).hexdigest()
    keys = sites.source.model_dump(include={"columns", "crs"})
    decimal = sites.marks.value if sites.marks in (Marks.COMMA, Marks.POINT) else None
    return Source(file=FITTED_SITES, data=Held(content, digest), decimal=decimal, **keys)
