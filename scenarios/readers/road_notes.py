"""Says briefly what a road file holds that is not used, and what is assumed in its place."""

from collections import Counter

from scenarios import notes
from scenarios.readers.road_ways import Ways

_SHOWN = 6
# Tags that can bear on a trip come first in the list, ahead of names and sources.
_TELLING = ("conditional", "maxheight", "maxweight", "maxwidth", "surface", "tracktype", "oneway")


def not_used(file: object, what: str) -> None:
    """List something in a file as not used."""
    notes.not_used(f"{file}: {what}")


def assumed(file: object, what: str) -> None:
    """List something that a file leaves open as assumed."""
    notes.assume(f"{file}: {what}")


def note_ways(file: object, classes: Counter[str], reason: str) -> None:
    """List the ways that are left out, by class."""
    if total := classes.total():
        names = [f"{name or 'no class'} ({count:,})" for name, count in classes.most_common()]
        not_used(file, f"{total:,} {'way' if total == 1 else 'ways'} {reason}: {brief(names)}")


def note_unread(ways: Ways) -> None:
    """List the tags that no rule has read. A table lists its own columns."""
    table, tags = ways.table, ways.other_tags.copy()
    if ways.form in ("osm", "graph"):
        used = notes.current().used
        for key, header in zip(table.cells.columns, table.headers, strict=True):
            if (table.label, key) not in used and key not in ("id", "key", "osmid"):
                tags[header] += int((table.cells[key] != "").sum())
    elif table.has("u") and table.has("v"):  # OSMnx's own numbering
        table.mark_used("u", "v", "key", "osmid")
    names = sorted(+tags, key=lambda key: (not any(w in key for w in _TELLING), -tags[key], key))
    if names:
        not_used(table.file, f"the roads' tag{'s' * (len(names) > 1)} {brief(names)}")


def brief(names: list[str]) -> str:
    """The first few names, and a count of the rest."""
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more
