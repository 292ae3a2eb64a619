"""The orders of a relief operation."""

import numpy as np

from scenarios.world import World
from sim.codes import filled, record_type
from sim.draws.calendar import Calendar
from sim.draws.incidents import draw_scatter
from sim.draws.streams import Streams

# An order can be loaded from `release` until `lapse`. Its window runs from `opens` to `closes`.
ORDER = record_type(floats="release lapse opens closes scatter", ints="place")


def relief_orders(world: World) -> tuple[np.ndarray, np.ndarray]:
    """The stage and point of each order, in the order in which they are loaded."""
    relief, settings = world.scenario.relief, world.settings.relief
    if relief is None or settings is None:
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    stage, point = np.nonzero(relief.demand)
    keys = [-relief.priority[stage, point], relief.closes[stage, point]]
    order = np.lexsort(keys if settings.order == "deadline" else keys[::-1])
    return stage[order], point[order]


def draw_orders(world: World, calendar: Calendar, streams: Streams) -> np.ndarray:
    """One replication's orders."""
    if (relief := world.scenario.relief) is None:
        return np.empty(0, ORDER)
    stage, point = relief_orders(world)
    return filled(
        ORDER,
        len(stage),
        release=relief.start[stage],
        lapse=np.minimum(relief.end[stage], calendar.horizon),
        opens=relief.opens[stage, point],
        closes=relief.closes[stage, point],
        scatter=draw_scatter(world, streams, "relief orders", len(stage)),
        place=world.points()[point],
    )
