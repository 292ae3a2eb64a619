"""The names and numbers that the draws, both engines and the records have in common."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.schema.incidents import LAND_MODES, SEA_MODES

NONE = -1
EXACT = 1e-9  # minutes or km; times and trips that differ by less are equal
TICKS = 6e9  # in a minute; whatever is scheduled is rounded to one

MODES = LAND_MODES + SEA_MODES
GROUND, BY_AIR, COMBINED, TRANSSHIPMENT, BY_SEA, WINCH, VIA_HARBOUR = range(7)

# From best to worst: an incident takes the worst outcome of its casualties.
OUTCOMES: tuple[str, ...] = ("treated", "hospital", "harbour", "outside", "no_hospital", "unserved")
TREATED, IN_HOSPITAL, LANDED, OUTSIDE, NO_HOSPITAL, UNSERVED = range(6)
OUTCOMES += ("not_sent", "stood_down")  # these two are no failures
NOT_SENT, STOOD_DOWN = range(6, 8)


def on_ticks(times: np.ndarray) -> np.ndarray:
    """Times rounded to the clock's step, so that a rounding error cannot break a tie."""
    return np.floor(times * TICKS + 0.5) / TICKS


def record_type(
    *, floats: str = "", masks: str = "", ints: str = "", codes: str = "", flags: str = ""
) -> np.dtype:
    """A structured type, from the names of its fields. A mask is a set of vehicle types as bits."""
    groups = (floats, "f8"), (masks, "i8"), (ints, "i4"), (codes, "i1"), (flags, "?")
    return np.dtype([(name, code) for names, code in groups for name in names.split()], align=True)


def mask(names: Iterable[str], known: Iterable[str]) -> int:
    """A set of vehicle types or modes as bits."""
    names = set(names)
    return sum(1 << bit for bit, name in enumerate(known) if name in names)


def filled(dtype: np.dtype, shape: int | tuple[int, ...], **fields: Any) -> np.ndarray:
    """A structured array with these fields set, and zeros in the others."""
    array = np.zeros(shape, dtype)
    for name, values in fields.items():
        array[name] = values
    return array
