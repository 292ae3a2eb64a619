"""Demand some years from now: each place's weight grows, and each class's rate with them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.region import Region
from scenarios.schema.growth import Growth, yearly_change
from scenarios.schema.settings import Settings

_USUAL_COLUMN = "growth"


@dataclass(frozen=True, eq=False)
class GrowthRates:
    """The yearly growth of each demand point, and the region before any of it."""

    today: Region
    yearly: tuple[np.ndarray, ...]  # for each layer of demand

    def after(self, settings: Settings) -> tuple[Settings, Region]:
        """The keys and the places once `growth.years` have passed."""
        if not settings.growth or not settings.growth.years:
            return settings, self.today
        before = self.today.demand
        after = tuple(
            replace(layer, weight=layer.weight * (1 + yearly) ** settings.growth.years)
            for layer, yearly in zip(before, self.yearly, strict=True)
        )
        classes = {}
        for name, incidents in settings.incidents.items():
            layers = self.today.layers[name]
            old, new = (sum(own[i].weight.sum() for i in layers) for own in (before, after))
            rate = incidents.rate * float(new / old) if old else incidents.rate
            classes[name] = incidents.model_copy(update={"rate": rate})
        region = replace(self.today, demand=after, grown_from=self.today)
        return settings.model_copy(update={"incidents": classes}), region

    def in_words(self) -> str:
        """What is assumed."""
        every = 100 * np.concatenate([[], *self.yearly])
        low, high = (f"{value:.3g} %" for value in (every.min(), every.max()))
        span = low if low == high else f"{low} to {high}, by place,"
        return f"Calls grow by {span} in each of the growth.years; a trace's calls do not"


def growth_inputs(settings: Settings) -> object:
    """The keys that decide what `read_growth` reads."""
    return settings.growth and (settings.growth.column, settings.growth.yearly)


def read_growth(growth: Growth, region: Region, path: Path) -> GrowthRates:
    """Each demand point's yearly growth, from its file's column or else from the key."""
    if not region.demand:
        raise InputError(f"{path}: growth: there is no demand to grow; leave it out")
    column, usual = growth.column or _USUAL_COLUMN, growth.yearly or 0.0
    tables = [layer.table for layer in region.demand]
    if any(table.has(column) for table in tables):
        means = f"{100 * usual:g} % a year"
        rows = [table.parsed(column, yearly_change, str(usual), means=means) for table in tables]
    elif growth.column:
        remedy = suggest(column, (header for table in tables for header in table.headers))
        raise InputError(f"{path}: growth.column: no demand file has '{column}'; {remedy}")
    elif growth.yearly is None:
        raise InputError(
            f"{path}: growth: no demand file has the column '{column}'; name another with "
            'growth.column, or let all places grow alike with growth.yearly = "2 %"'
        )
    else:
        rows = [np.full(len(table), usual) for table in tables]
    points = (own[layer.row] for own, layer in zip(rows, region.demand, strict=True))
    return GrowthRates(region, tuple(points))
