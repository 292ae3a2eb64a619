"""A site plan: how many vehicles of each type stand where."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios.errors import InputError, suggest, warn
from scenarios.notes import not_used, some_rows
from scenarios.posting import Posting
from scenarios.readers.files import read_table
from scenarios.readers.table import Table
from scenarios.schema.base import Source
from scenarios.schema.shifts import SEVERAL
from scenarios.schema.vehicles import MAX_VEHICLES
from scenarios.sources import as_source

__all__ = ["Assignment", "Plan", "Posting", "Shipment", "plan_in", "read_plan", "shifts_in"]

NO_TRANSFERS = "(none)"  # in a file, the choice of no transfer point at all


class Shipment(NamedTuple):
    """How much one depot is to send to one point in one stage of a relief operation."""

    stage: str
    site: str
    point: str
    kg: float


class Assignment(NamedTuple):
    """A demand point, and a site whose vehicles answer its calls."""

    point: str
    site: str


@dataclass(frozen=True, init=False)
class Plan:
    """Rows of (site, vehicle, count). Their order breaks ties in dispatch.

    A fourth value names the row's shift, and a fifth the crew that its vehicles share.
    The rows may also be a DataFrame or a list of dicts, with the columns of a plan's file.

    A relief plan may also fix its shipments; without them, the nearest stock is sent.
    `transfers` are the only transfer points to use; by default, any that is not closed.
    `assignments` bind demand points to sites. `sites` are open although no vehicle is posted there.
    """

    rows: tuple[Posting, ...]
    shipments: tuple[Shipment, ...]
    transfers: tuple[str, ...] | None
    assignments: tuple[Assignment, ...]
    sites: tuple[str, ...]

    def __init__(
        self,
        rows: Iterable[tuple[Any, ...]] | Iterable[Mapping[str, Any]] | pd.DataFrame,
        shipments: Iterable[tuple[str, str, str, float]] = (),
        *,
        transfers: Iterable[str] | None = None,
        assignments: Iterable[tuple[str, str]] = (),
        sites: Iterable[str] = (),
    ) -> None:
        given: Any = rows if isinstance(rows, pd.DataFrame | Mapping) else list(rows)
        if not isinstance(given, list) or any(isinstance(row, Mapping) for row in given):
            read = _from_records(given)
            given, shipments = read.rows, [*read.shipments, *shipments]
            transfers = read.transfers if transfers is None else transfers
            assignments, sites = [*read.assignments, *assignments], [*read.sites, *_ids(sites)]
        postings = [_posting(row) for row in given]
        sent = [Shipment(str(a), str(b), str(c), float(kg)) for a, b, c, kg in shipments]
        object.__setattr__(self, "rows", tuple(row for row in postings if row.count))
        object.__setattr__(self, "shipments", tuple(sent))
        pairs = dict.fromkeys(Assignment(str(point), str(site)) for point, site in assignments)
        posted = {row.site for row in self.rows}
        object.__setattr__(self, "transfers", None if transfers is None else _ids(transfers))
        object.__setattr__(self, "assignments", tuple(pairs))
        object.__setattr__(self, "sites", tuple(s for s in _ids(sites) if s not in posted))

    def __repr__(self) -> str:
        given = {"rows": self.rows, "shipments": self.shipments}
        given |= {name: own for name in ("assignments", "sites") if (own := getattr(self, name))}
        chosen = "" if self.transfers is None else f", transfers={self.transfers!r}"
        return f"Plan({', '.join(f'{name}={own!r}' for name, own in given.items())}{chosen})"

    def counts(self) -> Counter[tuple[str, str]]:
        """Vehicles by (site, vehicle type), whatever their shifts and crews."""
        return Counter((row.site, row.vehicle) for row in self.rows for _ in range(row.count))

    def vehicles(self) -> list[Posting]:
        """The vehicles one by one, in the plan's order: rows with a count of 1."""
        return [one for row in self.rows for one in [row._replace(count=1)] * row.count]

    @property
    def is_rostered(self) -> bool:
        """Whether any row names a shift or a crew."""
        return any(row.shift or row.crew for row in self.rows)

    def shared_crews(self) -> list[str]:
        """The crews that have more than one vehicle."""
        sizes = Counter(row.crew for row in self.rows if row.crew for _ in range(row.count))
        return [crew for crew, size in sizes.items() if size > 1]

    def fleet(self) -> Counter[str]:
        """Vehicles by type."""
        return Counter(row.vehicle for row in self.rows for _ in range(row.count))

    def open_sites(self) -> list[str]:
        """The sites that the plan pays for: those with vehicles, then the others that it opens."""
        return list(dict.fromkeys([*(row.site for row in self.rows), *self.sites]))

    def with_rows(self, rows: Iterable[tuple[Any, ...]]) -> "Plan":
        """Other vehicles, with all else that this plan holds."""
        return Plan(
            rows,
            self.shipments,
            transfers=self.transfers,
            assignments=self.assignments,
            sites=self.sites,
        )

    def to_frame(self) -> pd.DataFrame:
        """The plan as its file holds it: the vehicles, then a row for each other choice."""
        frame = pd.DataFrame([(*row,) for row in self.rows], columns=Posting._fields)
        for column in ("shift", "crew"):
            if any(cells := [getattr(row, column) for row in self.rows]):
                frame[column] = cells
        transfers = () if self.transfers is None else self.transfers or (NO_TRANSFERS,)
        others = [
            *(sent._asdict() for sent in self.shipments),
            *({"site": site, "serves": point} for point, site in self.assignments),
            *({"open_site": site} for site in self.sites),
            *({"transfer_point": point} for point in transfers),
        ]
        if not others:
            return frame
        both = pd.concat([frame, pd.DataFrame(others)], ignore_index=True)
        return both.astype({"count": "Int64"})

    def to_summary(self) -> dict[str, Any]:
        """The plan as a result's summary holds it."""
        entry: dict[str, Any] = {"rows": [row._asdict() for row in self.rows]}
        optional = {
            "shipments": [sent._asdict() for sent in self.shipments],
            "assignments": [pair._asdict() for pair in self.assignments],
            "open_sites": list(self.sites),
        }
        entry |= {key: values for key, values in optional.items() if values}
        if self.transfers is not None:
            entry["transfer_points"] = list(self.transfers)
        return entry

    @classmethod
    def from_summary(cls, entry: Mapping[str, Any]) -> "Plan":
        """The plan that `to_summary` describes."""
        return cls(
            (Posting(**row) for row in entry["rows"]),
            (Shipment(**sent) for sent in entry.get("shipments", ())),
            transfers=entry.get("transfer_points"),
            assignments=(Assignment(**pair) for pair in entry.get("assignments", ())),
            sites=entry.get("open_sites", ()),
        )


def _posting(row: Iterable[Any]) -> Posting:
    values = row.values if isinstance(row, Posting) else tuple(row)
    if not 3 <= len(values) <= 5:
        raise InputError(
            f"plan: the row {values} has {len(values)} values; give the site, the vehicle type and "
            "the count, and then perhaps a shift and a crew"
        )
    site, vehicle, count, *roster = values
    if not 0 <= count <= MAX_VEHICLES or count != int(count):
        raise InputError(
            f"plan, site '{site}': the count is {count}; "
            f"give a whole number from 0 to {MAX_VEHICLES:,}"
        )
    names = ("" if pd.isna(name) else str(name).strip() for name in roster)
    return Posting(str(site), str(vehicle), int(count), *names)


def read_plan(
    source: Source,
    folder: Path,
    sites: np.ndarray,
    vehicles: list[str],
    shifts: Collection[str] | None = None,
) -> Plan:
    """The plan in a file, given the scenario's site ids, vehicle types and shifts."""
    return plan_in(read_table(source, folder), sites, vehicles, shifts)


def _from_records(records: Any) -> Plan:
    return plan_in(read_table(as_source("plan", records), Path())) if len(records) else Plan(())


def plan_in(
    table: Table,
    sites: np.ndarray | None = None,
    vehicles: list[str] | None = None,
    shifts: Collection[str] | None = None,
) -> Plan:
    """The plan in a table. Its sites, vehicle types and shifts are checked, if those are given."""
    # A row that names a vehicle is a posting, whatever notes stand beside it.
    other = table.text("vehicle", "") == ""
    shipped = table.text("point", "") != ""
    assigned, opened, transfers = (
        other & (table.text(column, "") != "")
        for column in ("serves", "open_site", "transfer_point")
    )
    posted = ~(shipped | assigned | opened | transfers)
    postings, depots = table.where(posted), table.where(assigned)
    site, vehicle = table.peek("site").copy(), postings.text("vehicle")
    sited = posted | shipped | assigned
    site[sited] = table.where(sited).text("site")
    if sites is not None and vehicles is not None:
        site[sited] = sites[table.where(sited).lookup("site", sites, "site")]
        kinds = postings.lookup("vehicle", vehicles, "vehicle type", any_case=True)
        vehicle = np.array(vehicles, dtype=object)[kinds]
    if (counted := shipped & (table.peek("count") != "")).any():
        warn(
            f"{table.file}, {some_rows(table.cells.index[counted])}: a row with a point is a "
            "shipment, so its count is not used; give the vehicles a row of their own"
        )
    for column in ("serves", "open_site", "transfer_point", "stage", "kg"):
        if (beside := postings.peek(column) != "").any():
            rows = some_rows(postings.cells.index[beside])
            not_used(f"{table.label}, {rows}: {column}, on a row that posts a vehicle")
    for column in ("shift", "crew"):
        if (beside := ~posted & (table.peek(column) != "")).any():
            rows = some_rows(table.cells.index[beside])
            not_used(f"{table.label}, {rows}: {column}, on a row that posts no vehicle")
    roster = shifts_in(postings, shifts), postings.groups("crew")
    counts = postings.numbers("count", whole=True)
    postings.reject(counts > MAX_VEHICLES, lambda _: f"count is over {MAX_VEHICLES:,}; lower it")
    _warn_of_numbering(postings, counts)
    chosen = table.text("transfer_point", "")[transfers]
    return Plan(
        zip(site[posted], vehicle, counts, *roster, strict=True),
        _shipments(table.where(shipped), site[shipped]) if shipped.any() else (),
        transfers=chosen[chosen != NO_TRANSFERS] if len(chosen) else None,
        assignments=zip(depots.text("serves", ""), site[assigned], strict=True),
        sites=table.text("open_site", "")[opened],
    )


def shifts_in(table: Table, known: Collection[str] | None) -> list[str]:
    """The cells of a `shift` column, with each name checked if the `known` ones are given."""
    named = table.words("shift", known or ())
    if known is not None:
        strange = [next((name for name in names if name not in known), "") for names in named]
        lacking = 'add a [shifts.NAME] section, or columns = { shift = "" } to ignore the column'
        table.reject(
            np.array(strange) != "",
            lambda i: (
                f"there is no shift '{strange[i]}'; "
                + (suggest(strange[i], known) if known else lacking)
            ),
        )
    return [SEVERAL.join(dict.fromkeys(names)) for names in named]


def _warn_of_numbering(table: Table, counts: np.ndarray) -> None:
    """In a list with a row for each vehicle, `number` is its label and counts nothing."""
    if table.is_mapped("count") or table.key("count") not in ("number", "units", "vehicles"):
        return
    in_order = len(counts) > 2 and (np.diff(counts) == 1).all()
    if in_order or (len(set(counts)) == len(counts) > 1 and counts.min() > 10):
        warn(
            f"{table.file}: '{table.header(str(table.key('count')))}' is read as counts, of "
            f"{counts.sum():,.0f} vehicles in all, but looks like their labels; add a column count"
        )


def _ids(ids: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, [ids] if isinstance(ids, str) else ids)))


def _shipments(table: Table, sites: np.ndarray) -> Iterable[tuple[str, str, str, float]]:
    columns = table.text("stage"), sites, table.text("point")
    return zip(*columns, table.numbers("kg"), strict=True)
