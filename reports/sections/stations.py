"""The sites that a recommendation opens and gives up."""

from collections.abc import Iterator

from reports.optimize_summary import OptimizeSummary, SiteChange
from reports.sections.section import Section
from scenarios.notes import listing

_MOST_NAMED = 6


def findings(summary: OptimizeSummary) -> Iterator[str]:
    """The answer to the question of which sites."""
    for key, verb in (("opened", "Open"), ("closed", "Give up")):
        if sites := summary.get(key):
            assert isinstance(sites, list)
            names = [own["name"] for own in sites]
            words = listing(names) if len(names) <= _MOST_NAMED else f"{len(names):,} sites"
            yield f"{verb} {words}."


def section(summary: OptimizeSummary) -> Section:
    """With the position of each."""
    rows = [
        [words, own["name"], _position(own)]
        for words, sites in (
            ("Open", summary.get("opened", ())),
            ("Give up", summary.get("closed", ())),
        )
        for own in sites
    ]
    note = ""
    if any(own["new"] for own in summary.get("opened", ())):
        note = (
            f"New sites were chosen among {summary['site_gains']['offered']:,} places. Each stands "
            "for its surroundings: nothing is known of the land, or of whether one can build there."
        )
    return Section(
        "Sites to open and to give up", ["Change", "Site", "Position"], rows, note, labels=3
    )


def _position(site: SiteChange) -> str:
    if site["lat"] is not None:
        return f"lat {site['lat']:.4f}, lon {site['lon']:.4f}"
    return "" if site["x_km"] is None else f"x {site['x_km']:.2f} km, y {site['y_km']:.2f} km"
