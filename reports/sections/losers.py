"""Who loses by a recommendation, in words and in a table."""

from collections.abc import Iterator, Sequence

from reports.optimize_summary import Loser, Losses, OptimizeSummary, keeps_baseline
from reports.sections.section import Section
from reports.text import wording

_MOST_NAMED = 3
_PLURALS = {"zone": "zones", "class": "classes"}


def headline(summary: OptimizeSummary) -> str:
    """The gravest losers among the zones and among the classes; empty if nobody clearly loses."""
    parts = []
    for by in _PLURALS:
        if kinds := [own for own in summary.get("losers", ()) if own["by"] == by]:
            named = kinds[0]["worst"][:_MOST_NAMED]
            who = _listed([_brief(kinds[0], own) for own in named], kinds)
            parts.append(f"{_PLURALS[by].capitalize()} clearly worse off: {who}.")
    return " ".join(parts)


def findings(summary: OptimizeSummary) -> Iterator[str]:
    """A sentence for each figure in which zones or classes lose."""
    when = " in normal times" * ("robust" in summary)
    counted = set[str]()
    for kind in summary.get("losers", ()):
        key, by, count, named = kind["figure"], kind["by"], kind["count"], kind["worst"]
        each = [f"{_called(by, own['name'])} {_span(key, own)}" for own in named[:_MOST_NAMED]]
        each[0] += f", by {wording.estimate(key, named[0]['change'], difference=True)}"
        rest = f"; and {count - len(each):,} more, in losers.csv" * (count > len(each))
        who = f"{count:,}{' more' * (by in counted)} "
        who += f"{by} does" if count == 1 else f"{_PLURALS[by]} do"
        counted.add(by)
        yield (
            f"{who} clearly worse than under '{summary['baseline']}'{when}. "
            f"{wording.label(key)}: {'; '.join(each)}{rest}."
        )
    if summary.get("losers") == [] and not keeps_baseline(summary):
        if summary["replications"] > 1:
            yield f"No zone or class does clearly worse than under '{summary['baseline']}'{when}."
        else:
            yield "One replication cannot show which zones or classes lose; run more of them."
    if possible := summary.get("possible_losers"):
        more = len(possible) - _MOST_NAMED
        who = ", ".join(_called("zone", name) for name in possible[:_MOST_NAMED])
        yield (
            f"Possibly less often on time, though among so many zones that can be chance: {who}"
            f"{f' and {more:,} more' * (more > 0)}. A longer run would tell."
        )


def section(summary: OptimizeSummary) -> Section:
    """The gravest losers of each kind."""
    rows = [
        [
            _title(kind, own),
            wording.label(kind["figure"]),
            wording.value(kind["figure"], own["before"]),
            wording.value(kind["figure"], own["after"]),
            wording.estimate(kind["figure"], own["change"], difference=True),
        ]
        for kind in summary.get("losers", ())
        for own in kind["worst"]
    ]
    header = ["Zone or class", "Figure", summary["baseline"], "recommended", "Change"]
    note = "Only losses that are too large to be chance among so many zones. losers.csv has all."
    return Section("Who loses", header, rows, note, labels=2)


def _title(kind: Losses, loser: Loser) -> str:
    return loser["name"] if kind["by"] == "zone" else f"class '{loser['name']}'"


def _called(by: str, name: str) -> str:
    """A bare number would read as a count."""
    return f"{by} {name}" if name.isdecimal() else name


def _brief(kind: Losses, loser: Loser) -> str:
    key = kind["figure"]
    return (
        f"{_called(kind['by'], loser['name'])} ({wording.label(key).lower()} {_span(key, loser)})"
    )


def _span(key: str, loser: Loser) -> str:
    return f"from {wording.number(key, loser['before'])} to {wording.value(key, loser['after'])}"


def _listed(named: Sequence[str], kinds: Sequence[Losses]) -> str:
    rest = sum(own["count"] for own in kinds) - len(named)
    return ", ".join(named) + f" and {rest:,} more" * bool(rest)
