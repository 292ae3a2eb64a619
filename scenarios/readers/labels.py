"""Labels that were typed in more than one way, and the marks that stand for an empty cell."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from scenarios.errors import warn
from scenarios.notes import assume

# As R, NumPy, pandas and databases write them. A dash or "none" may mean zero, so is not one.
_MISSING = ("NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "NULL", "null", "<NA>", r"\N")
_WHOLE = re.compile(r"(?<=\d)\.0+$")


def without_missing(cells: np.ndarray) -> np.ndarray:
    """The cells, with those empty that say that a value is missing."""
    missing = pd.Series(cells.ravel(), dtype=object).isin(_MISSING).to_numpy()
    return np.where(missing.reshape(cells.shape), "", cells)


def plain_id(label: str) -> str:
    """An id without the ".0" that it gets from being saved as a decimal number."""
    return _WHOLE.sub("", label) if label.replace(".", "", 1).isdigit() else label


def distinct_ids(cells: np.ndarray) -> np.ndarray:
    """Each id once. Of 7 and 7.0, as two columns may hold them, only the first stays."""
    ids = pd.unique(cells)
    held = set(ids)
    return ids[[plain_id(label) == label or plain_id(label) not in held for label in ids]]


def plain_name(label: str) -> str:
    """A name without its letter case, the width of its letters and a closing full stop."""
    return plain_id(unicodedata.normalize("NFKC", label).casefold().removesuffix("."))


def respelt(
    where: str, labels: Iterable[str], known: Iterable[str], *, any_case: bool
) -> dict[str, str]:
    """The one known label that each of these can stand for, where there is one. It is listed."""
    plain = plain_name if any_case else plain_id
    spellings = _spellings(known, any_case)
    found = {
        label: alike[0]
        for label in dict.fromkeys(labels)
        if len(alike := spellings.get(plain(label), [])) == 1 and alike != [label]
    }
    if found:
        label, meant = next(iter(found.items()))
        more = f", and {len(found) - 1:,} more likewise" * (len(found) > 1)
        assume(f"{where} '{label}' is taken as '{meant}'{more}")
    return found


def warn_of_doubles(where: str, labels: Iterable[str]) -> None:
    """Warn if two labels that the user chose freely may be one."""
    for first, *others in _spellings(labels, any_case=True).values():
        if others:
            warn(
                f"{where} is both '{first}' and '{others[0]}', which count as two; "
                "spell them alike if they are one"
            )
            return


def _spellings(labels: Iterable[str], any_case: bool) -> dict[str, list[str]]:
    spellings: dict[str, list[str]] = {}
    for label in filter(None, dict.fromkeys(labels)):
        spellings.setdefault((plain_name if any_case else plain_id)(label), []).append(label)
    return spellings
