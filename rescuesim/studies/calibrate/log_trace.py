"""A log's calls as a trace that the simulator can replay."""

import numpy as np
import pandas as pd

from scenarios.readers.dates import EPOCH
from scenarios.trace import Trace
from scenarios.units import DAY, HOUR
from scenarios.world import World
from sim.codes import NONE


def log_trace(
    world: World, calls: pd.DataFrame, unlisted: int, seed: int
) -> tuple[Trace, np.ndarray]:
    """The calls as a trace, and each one's position in it.

    The `unlisted` calls, which count only in the rates, kept vehicles busy too. Copies of other
    calls, moved to another day, stand in for them.
    """
    rng = np.random.default_rng(seed)
    category = pd.Index(list(world.settings.incidents)).get_indexer(calls["class"])
    place = np.zeros(len(calls), dtype=int)
    for number, name in enumerate(world.settings.incidents):
        place[category == number] = world.points(name)[calls["cell"][category == number]]
    time = calls["clock"].to_numpy() - (world.settings.run.start - EPOCH).days * DAY
    copied, day_of = rng.integers(len(calls), size=(2, unlisted))
    moved = time[day_of] // DAY * DAY + time[copied] // HOUR % 24 * HOUR
    time = np.append(time, moved + rng.uniform(0, HOUR, len(moved)))
    order = np.argsort(time, kind="stable")
    rows, unknown = np.append(np.arange(len(calls)), copied)[order], np.full(len(time), NONE)
    columns = time[order], category[rows], place[rows], unknown, unknown
    recorded = {"stood_down": calls["stood_down"].to_numpy(dtype=float)[rows]}
    return Trace("log", "", rows, *columns, recorded), np.argsort(order)[: len(calls)]
