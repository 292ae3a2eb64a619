"""The ways in which the map's zones can be coloured."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from reports.charts.marks import Series
from reports.charts.stress import worst_first
from reports.data import ResultData
from reports.maps.zones import Zones
from reports.optimize_summary import RECOMMENDED
from reports.sections.compare import FORMULAS
from reports.sections.solve import label
from reports.text import wording
from reports.text.calibration import GROUPS, MEASURE_NAMES, is_time
from scenarios.schema.calibration import NOT_FIT

# After ColorBrewer's schemes for colour-blind readers. Darker or redder is always worse.
_WORSE = ("#fffbee", "#fdebc0", "#fbd09a", "#f5ac7c", "#e58468", "#c65f58")
_CHANGE = ("#5794c6", "#94c0df", "#d3e6f3", "#fbfbf9", "#fde0c8", "#f3a983", "#d4695a")
_AMOUNT = ("#f4f2f8", "#dcdaec", "#bfbddd", "#a5a1cd", "#8b82bd", "#7461ab")
_SHARES = (50, 70, 80, 90, 95)
_ERRORS = (-20, -10, -5, 5, 10, 20)
_MOST_STRESSES = 12
EVERY_PLAN = ""
Scheme = Literal["share", "time", "gain", "loss", "clear loss", "error", "amount"]
_SCHEMES: dict[str, tuple[Scheme, Scheme]] = {  # of a figure, and of its change
    "on_time": ("share", "gain"),
    "mean_response_min": ("time", "loss"),
}
_STEPS = {"on_time": (0.5, 3, 10), "mean_response_min": (0.1, 0.5, 2)}


@dataclass(frozen=True)
class Layer:
    """For each plan, rows of `zone`, `value`, `low`, `high` and `weight`."""

    name: str
    unit: str
    scheme: Scheme
    plans: Mapping[str, pd.DataFrame]
    simulated: bool = True  # the weights are then incidents
    steps: tuple[float, ...] = ()  # a fixed scale for gains and losses

    def drawn(self, zones: Zones) -> dict[str, Any] | None:
        """The bands, which all plans share, and each plan's values. None if there are none."""
        add = self.scheme == "amount"
        tables = {plan: zones.gather(table, add=add) for plan, table in self.plans.items()}
        values = np.concatenate([[], *(table["value"].dropna() for table in tables.values())])
        if not len(values) and not self.steps:
            return None
        breaks, colours = _bands(self.scheme, self.unit, values, self.steps)
        columns = ["value", "low", "high", "weight"] if self.simulated else ["value"]
        return {
            "name": self.name,
            "unit": self.unit,
            "losers": self.scheme == "clear loss",
            "breaks": breaks,
            "colours": colours,
            "labels": _labels(breaks, signed=self.scheme in ("gain", "loss", "error"))
            or [f"{values[0]:.3g}"],
            "plans": {p: {c: _short(t[c]) for c in columns} for p, t in tables.items()},
        }


def _short(values: pd.Series) -> list[float | None]:
    return [
        None if np.isnan(value) else round(value, 2) if abs(value) >= 1 else float(f"{value:z.2g}")
        for value in values.astype(float).tolist()
    ]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _bands(
    scheme: Scheme, unit: str, values: np.ndarray, steps: Sequence[float] = ()
) -> tuple[list[float], list[str]]:
    if scheme == "share":
        return list(_SHARES), list(_WORSE[::-1])
    if scheme == "error":  # a fixed scale, so that a good fit looks pale
        return list(_ERRORS), list(_CHANGE[::-1])
    if scheme in ("gain", "loss"):
        if not steps:
            far = max(np.quantile(np.abs(values), 0.9), 0.5)
            far = min(far, 50) if unit == "points" else far
            steps = [float(f"{far * part:.1g}") for part in (0.1, 0.4, 1)]
        colours = _CHANGE if scheme == "loss" else _CHANGE[::-1]
        return [-step for step in steps[::-1]] + list(steps), list(colours)
    cuts = {_rounded(cut) for cut in np.quantile(values, [0.2, 0.4, 0.6, 0.8, 0.93])}
    breaks = sorted(cut for cut in cuts if cut > values.min()) if np.ptp(values) > 1e-9 else []
    if scheme == "clear loss":  # even the least of them must stand out from the other zones
        breaks = breaks[1::2]
        return breaks, list(_WORSE[-1 - len(breaks) :])
    palette = _AMOUNT if scheme == "amount" else _WORSE
    return breaks, [palette[round(at)] for at in np.linspace(not breaks, 5, len(breaks) + 1)]


def _labels(breaks: Sequence[float], *, signed: bool) -> list[str]:
    words = [f"{cut:{'+' * signed}g}".replace("-", "−") for cut in breaks]
    between = (f"{a} to {b}" for a, b in pairwise(words))
    return [f"under {words[0]}", *between, f"{words[-1]} or more"] if words else []


def layers_of(result: ResultData, zones: Sequence[Mapping[str, Any]]) -> list[Layer]:
    """Every layer that a result has the tables for, the most telling first."""
    tables = result.tables
    layers: list[Layer] = []
    if (cells := tables.get("sweep_zones")) is not None:
        return [
            Layer(wording.label("on_time"), "%", "share", _by_plan(cells, "on_time")),
            Layer("Demand", "calls a day", "amount", _by_plan(cells, "calls_a_day", "", ""), False),
        ]
    if "errors" in tables:
        layers += _errors(tables["errors"], tables["areas"], result.summary["verdict"]["verdict"])
    if "stress_zones" in tables:
        layers += _stresses(result)
    if "compare" in tables and "zones" in tables:
        layers += _formulas(tables["compare"], tables["zones"])
    if "zones" in tables:
        layers += _scores(tables["zones"], result.summary["baseline"])
    if "losers" in tables:
        layers += _losers(tables["losers"], result.summary["baseline"])
    if "deliveries" in tables:
        layers.append(_lateness(tables["deliveries"]))
    if result.summary["command"] == "solve":
        layers += _model(tables, result.summary["model"])
    calls = [(zone["id"], zone["calls_a_day"]) for zone in zones if zone.get("calls_a_day")]
    demand = _rows(pd.DataFrame(calls, columns=["zone", "calls"]), "calls")
    return [*layers, Layer("Demand", "calls a day", "amount", {EVERY_PLAN: demand}, False)]


def _rows(
    table: pd.DataFrame, column: str, key: str = "", weight: str = "incidents"
) -> pd.DataFrame:
    series = Series.read("", table, column, key)
    columns = {"value": series.mean, "low": series.low, "high": series.high}
    weights = table[weight].to_numpy() if weight in table else 1
    return pd.DataFrame({"zone": table["zone"].to_numpy(), **columns, "weight": weights})


def _by_plan(table: pd.DataFrame, *how: str) -> dict[str, pd.DataFrame]:
    return {str(plan): _rows(own, *how) for plan, own in table.groupby("plan", sort=False)}


def _scores(table: pd.DataFrame, baseline: str) -> Iterator[Layer]:
    others = table[table["plan"] != baseline]
    for key, (level, change) in _SCHEMES.items():
        name = wording.label(key)
        yield Layer(name, wording.unit(key), level, _by_plan(table, key))
        unit, plans = wording.unit(key, difference=True), _by_plan(others, f"{key}_change", key)
        yield Layer(f"{name}, change from '{baseline}'", unit, change, plans)


def what_if_layers(table: pd.DataFrame | None, *, changed: bool) -> list[Layer]:
    """One plan's zones, in the order of the what-if page's menu.

    The scales are fixed, so that a small change looks small. A plan that is not `changed` has no
    gains or losses, and shows its own figures in their place.
    """
    if table is None:
        return []
    layers = []
    for key, (level, change) in _SCHEMES.items():
        name, unit, steps = wording.label(key), wording.unit(key, difference=True), _STEPS[key]
        own = Layer(name, wording.unit(key), level, {EVERY_PLAN: _rows(table, key)})
        rows = _rows(table, f"{key}_change", key)
        clear = rows.assign(value=rows["value"].where((rows["low"] > 0) | (rows["high"] < 0)))
        for words, shown in (("clear change", clear), ("any change", rows)):
            layer = Layer(f"{name}, {words}", unit, change, {EVERY_PLAN: shown}, steps=steps)
            layers.append(layer if changed else own)
        layers.append(own)
    return layers


def _losers(table: pd.DataFrame, baseline: str) -> Iterator[Layer]:
    """Only the zones that the recommended plan leaves clearly worse off have a colour."""
    zones = table[table["by"] == "zone"].rename(columns={"group": "zone"})
    for key, own in zones.groupby("figure", sort=False):
        rows, unit = _rows(own, "change", key), wording.unit(key, difference=True)
        name = f"{wording.label(key)}, clear losses against '{baseline}'"
        rows["value"] = rows["value"].abs()
        yield Layer(name, unit, "clear loss", {RECOMMENDED: rows}, False)


def _errors(errors: pd.DataFrame, areas: pd.DataFrame, verdict: str) -> Iterator[Layer]:
    """Where a fitted scenario is wrong. Red is where it promises more than the log shows."""
    by_place = errors[errors["by"].isin(areas.columns)]
    # Errors that fail together may each lie within chance, so a failure opens with all of them.
    step = -1 if verdict == NOT_FIT else 1
    by_place = by_place.sort_values("by", ascending=step > 0, kind="stable")
    for (measure, by), own in by_place.groupby(["measure", "by"], sort=False):
        zones = areas.merge(own, left_on=by, right_on="group")
        name = f"{MEASURE_NAMES[measure]}, {GROUPS[by].lower()}: simulated less observed"
        if not is_time(measure):
            rows = _rows(zones.assign(points=100 * zones["error"]), "points")
            yield Layer(name, "points", "loss", {EVERY_PLAN: rows}, False)
            continue
        scale = 100 / zones["observed"].where(zones["observed"] > 0)
        least = zones["error_low"].clip(lower=0) + zones["error_high"].clip(upper=0)
        for words, error in ((", beyond chance", least), ("", zones["error"]))[::step]:
            rows = _rows(zones.assign(off=error * scale), "off")
            yield Layer(name + words, "%", "error", {EVERY_PLAN: rows}, False)


def _stresses(result: ResultData) -> Iterator[Layer]:
    table = result.tables["stress_zones"]
    for stress in worst_first(result.summary, ("declared", "built-in"))[:_MOST_STRESSES]:
        plans = _by_plan(table[table["stress"] == stress], "loss", "on_time")
        yield Layer(f"On time, loss under '{stress}'", "points", "loss", plans)


def _formulas(table: pd.DataFrame, zones: pd.DataFrame) -> Iterator[Layer]:
    for formula in ("static_coverage", "expected_coverage", "hypercube"):
        promised = table.loc[table["estimate"] == formula, ["plan", "zone", "on_time"]]
        both = zones.merge(promised.dropna(), on=["plan", "zone"], suffixes=("", "_promised"))
        both = both.assign(
            **{
                f"gap{s}": both[f"on_time{s}"] - both["on_time_promised"]
                for s in ("", "_low", "_high")
            }
        )
        name = f"On time, simulation less {FORMULAS[formula].lower()}"
        yield Layer(name, "points", "gain", _by_plan(both, "gap", "on_time"))


def _lateness(table: pd.DataFrame) -> Layer:
    first = table[table["replication"] == 0].rename(columns={"point": "zone"})
    plans = _by_plan(first, "late_min", "", "kg")
    return Layer("Mean lateness in the first replication", "min", "time", plans, False)


def _model(tables: Mapping[str, pd.DataFrame], plan: str) -> Iterator[Layer]:
    for name in ("assignment", "coverage"):
        table = tables.get(name, pd.DataFrame()).rename(columns={"point": "zone"})
        for column in ("response_min", "flight_min", "distance_km"):
            if column in table:
                rows, unit = _rows(table, column, "", "weight"), column.rpartition("_")[2]
                yield Layer(f"{label(column)}, by the model", unit, "time", {plan: rows}, False)
        if "covered" in table:
            rows = _rows(table, "covered", "on_time", "weight")
            yield Layer("Covered, by the model", "%", "share", {plan: rows}, False)
