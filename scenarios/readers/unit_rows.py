"""A row of units under the header, as instruments and spreadsheets have it."""

from pathlib import Path

from scenarios.errors import InputError
from scenarios.notes import assume, not_used
from scenarios.readers.cells import Rows
from scenarios.readers.columns import STEMS, column_key, compact
from scenarios.units import UNITS

_SIZES = {
    unit: (kind, size)
    for kind in ("time", "distance", "speed", "mass")
    for unit, size in UNITS[kind].items()
}
_IDLE = {"-", "°", "deg", "degrees", "$", "€", "£", "usd", "eur", "gbp", "people"}  # scale nothing
_QUANTITIES = {
    "time",
    "length",
    "speed",
    "dispatch_delay",
    *STEMS,
    *" ".join(STEMS.values()).split(),
}


def take_units(headers: list[str], rows: Rows, path: Path) -> list[str]:
    """The headers, completed by the first row if that holds units. Such a row leaves `rows`."""
    if len(rows) < 2:
        return headers
    number, *others = rows
    units = [cell.strip("()[]").lower() for cell in rows[number]]
    below = zip(*(rows[n] for n in others[:20]), strict=True)
    has_numbers = [any(letter.isdigit() for letter in "".join(cells)) for cells in below]
    if not all(
        unit in ("", "-") or (is_numeric and (unit in _SIZES or unit in _IDLE or unit == "%"))
        for unit, is_numeric in zip(units, has_numbers, strict=True)
    ):
        return headers
    where = f"{path}, row {number}"
    completed = [_with_unit(h, unit, where) for h, unit in zip(headers, units, strict=True)]
    if completed == headers:
        not_used(f"{where}: units")
    else:
        assume(f"{where}: it is taken to hold the units of the columns")
    del rows[number]
    return completed


def _with_unit(header: str, unit: str, where: str) -> str:
    if not unit or unit in _IDLE:
        return header
    if unit in _SIZES:
        if _SIZES.get(column_key(header).rpartition("_")[2]) == _SIZES[unit]:
            return header
        if compact(header) in map(compact, _QUANTITIES):
            return f"{header} ({unit})"
    raise InputError(
        f"{where}: it holds units, and '{unit}' does not go with '{header}'; delete the row, and "
        "give a unit in the header where one is needed, as in length_m"
    )
