"""Says briefly what a road file holds that is not used, and what is assumed in its place."""

from collections import Counter

_SHOWN = 6
# Tags that can bear on a trip come first in the list, ahead of names and sources.
_TELLING = ("conditional", "maxheight", "maxweight", "maxwidth", "surface", "tracktype", "oneway")


def not_used(file: object, what: str) -> None:
    """List something in a file as not used."""


def assumed(file: object, what: str) -> None:
    """List something that a file leaves open as assumed."""


def note_ways(file: object, classes: Counter[str], reason: str) -> None:
    """List the ways that are left out, by class."""
    if total := classes.total():
        names = [f"{name or 'no class'} ({count:,})" for name, count in classes.most_common()]
        not_used(file, f"{total:,} {'way' if total == 1 else 'ways'} {reason}: {brief(names)}")


def note_tags(file: object, tags: Counter[str]) -> None:
    """List the tags of roads that no rule reads."""
    names = sorted(tags, key=lambda key: (not any(w in key for w in _TELLING), -tags[key], key))
    if names:
        not_used(file, f"the roads' tags {brief(names)}")


def brief(names: list[str]) -> str:
    """The first few names, and a count of the rest."""
    more = f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else ""
    return ", ".join(names[:_SHOWN]) + more
