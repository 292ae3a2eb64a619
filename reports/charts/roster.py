"""A roster as bars across the day."""

from collections import Counter

from reports.charts import style
from reports.charts.marks import Chart, Marks, scatter
from reports.optimize_summary import OptimizeSummary

_MOST_ROWS = 40  # with more, the sites are taken together
_DAY = 24


def roster_chart(summary: OptimizeSummary) -> Chart:
    """A row for each shift at each site, with a colour for each vehicle type."""
    duties = [own for own in summary["roster"]["duties"] if own["after"]]
    by_site = len(duties) <= _MOST_ROWS
    counts: Counter[tuple[str, str, str, tuple]] = Counter()
    for own in duties if by_site else sorted(duties, key=lambda own: own["spans"]):
        name = summary["site_names"][own["site"]] if by_site else own["shift"] or own["vehicle"]
        counts[own["vehicle"], name, own["when"], tuple(map(tuple, own["spans"]))] += own["after"]
    types = list(dict.fromkeys(own["vehicle"] for own in duties))
    data = [_bars(number, vehicle, counts) for number, vehicle in enumerate(types)]
    x = style.axis("Hour of the day", range=[0, _DAY], tickvals=list(range(0, _DAY + 1, 3)))
    y = style.named_axis([name for _, name, _, _ in counts])
    layout = style.layout(x, y, height=style.height_for(len(counts)), showlegend=len(types) > 1)
    note = "The recommended plan. Each bar gives its number of vehicles, and its days if not all."
    return Chart("roster", "Roster", data, layout | {"barmode": "overlay", "bargap": 0.25}, note)


def _bars(number: int, vehicle: str, counts: Counter[tuple[str, str, str, tuple]]) -> Marks:
    """A shift that passes midnight goes on at the left."""
    bars = [
        (row, begin, finish - begin, f"{count} × {vehicle}, {name}: {when}", count, when)
        for row, ((kind, name, when, spans), count) in enumerate(counts.items())
        for start, end in spans
        for begin, finish in ((start, min(end, _DAY)), (0, end - _DAY))
        if kind == vehicle and finish > begin
    ]
    rows, starts, lengths, hints, numbers, whens = zip(*bars, strict=True)
    labels = (
        f"{n} {when.partition(', ')[2]}".strip() for n, when in zip(numbers, whens, strict=True)
    )
    trace = scatter(vehicle, lengths, rows, hints, base=list(starts), orientation="h")
    del trace["mode"]
    words = {"text": [style.text(own, 40, 1) for own in labels], "textposition": "inside"}
    words |= {"insidetextanchor": "middle"}
    return trace | words | {"type": "bar", "marker": {"color": style.colour(number)}}
