"""Fits the classes of calls: how many there are, which vehicles answer, and for how long."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate import demand
from rescuesim.studies.calibrate.fitted import Fitted, Keys, duration
from rescuesim.studies.calibrate.fleet import found_one_free
from rescuesim.studies.calibrate.log import CallLog
from rescuesim.studies.calibrate.operations import Operations
from rescuesim.studies.calibrate.stand_downs import stand_down_keys
from rescuesim.studies.calibrate.tiers import margins
from rescuesim.studies.calibrate.travel import Fleet
from scenarios.notes import listing

STOOD_DOWN = "stood_down"
_ASSUMED_STAY = {"dist": "lognormal", "median": "20 min", "sigma": 0.5}
_SELDOM = 0.05  # a type that leads a smaller share of a class's calls is not sent to it,
_FALLBACKS = 5  # unless it stood in for another so many times


def name_classes(calls: pd.DataFrame, groups: pd.Series) -> pd.Series:
    """Each call's class. Calls that different groups of types answer are in different classes."""
    group, names = calls["vehicle"].map(groups), pd.Series(STOOD_DOWN, calls.index, dtype=object)
    for _, own in calls[~calls["stood_down"]].groupby(group):
        labels = demand.class_names(own["class"], own["fitted"].to_numpy())
        names[own.index] = labels.replace(STOOD_DOWN, "stood down on scene")
    names = names.where(group.groupby(names).transform("nunique") == 1, names + "_" + group)
    # A class that only the days held back have cannot be fitted.
    known = names[calls["fitted"]]
    return names.where(names.isin(known), known.mode()[0])


@dataclass(eq=False)
class Classes:
    """The keys of each class, other than its rates."""

    log: CallLog
    fitted: Fitted
    fleets: dict[str, Fleet]
    operations: Operations
    calls: pd.DataFrame  # the usable ones on the fitted days
    jobs: pd.DataFrame = field(init=False)  # the rows of all units that were sent to them
    groups: pd.Series = field(init=False)  # of each type

    def __post_init__(self) -> None:
        self.groups, rosters = self.operations.groups, self.operations.rosters
        rows, calls = self.log.rows[self.log.usable], self.calls
        self.jobs = rows[rows["call"].isin(calls.index)]
        free, group = pd.Series(True, calls.index), calls["vehicle"].map(self.groups)
        for name, own in calls.groupby(group):
            types = self.groups.index[self.groups == name]
            size = np.sum([rosters[kind].total_at(own["clock"].to_numpy()) for kind in types], 0)
            free[own.index] = found_one_free(own, rows[rows["vehicle"].isin(types)], size)
        delay = (calls["first_dispatch"] - calls["received"]).where(free)
        self.calls = calls.assign(delay=delay, group=group)

    def by_urgency(self, counted: pd.DataFrame) -> dict[str, int]:
        """The priority of each class, since services answer their most urgent calls soonest."""
        calls = self.calls[~self.calls["stood_down"]]
        speed = (calls["on_scene"] - calls["received"]).groupby(calls["label"]).median()
        attended = counted[~counted["stood_down"]]
        order = speed.reindex(sorted(set(attended["label"]))).sort_values(kind="stable").index
        rank = {label: number for number, label in enumerate(order, start=1)}
        # Calls that were stood down were of every class, so they rank with the usual one.
        usual = rank[attended["label"].mode()[0]] if rank else 1
        labels = counted.groupby("class")[["stood_down", "label"]].first()
        ranks = labels["label"].map(rank).mask(labels["stood_down"], usual).astype(int)
        return ranks.iloc[np.lexsort((ranks, labels["stood_down"]))].to_dict()

    def service(self, name: str, group: str, counted: pd.DataFrame) -> Keys:
        """Who answers a class, and how long that takes. `counted` has all its calls."""
        calls = self.calls[self.calls["class"] == name]
        alike = self.calls[self.calls["group"] == group]
        keys = self._responders(calls, group)
        keys["dispatch_delay"] = duration(calls["delay"], self.calls["delay"], "0 min")
        if not self.log.has("dispatched"):
            keys["dispatch_delay"] = ("0 min", "assumed")
            self.fitted.assume("The log has no dispatch times, so dispatch counts as turnout.")
        if counted["stood_down"].all():
            return keys | {"on_scene": self._long_job(calls)}
        keys |= stand_down_keys(counted, self.calls, self.fleets, self.fitted)
        keys |= self._stay(calls[~calls["stood_down"]], alike[~alike["stood_down"]])
        return keys | self._support(calls, group)

    def _responders(self, calls: pd.DataFrame, group: str) -> Keys:
        if len(self.fleets) == 1:
            return {}
        shares = calls["vehicle"].value_counts(normalize=True)
        is_usual = (shares >= _SELDOM) | (shares * len(calls) >= _FALLBACKS) & (shares >= 0.005)
        shares = shares[is_usual & (self.groups[shares.index] == group)]
        if not len(shares):
            return {"vehicles": ([group], "as logged")}
        basis = listing(f"{name} in {100 * own:.0f} %" for name, own in shares.items())
        keys: Keys = {"vehicles": (shares.index.tolist(), f"fitted: led by {basis} of its calls")}
        minutes = self.operations.free.reindex(calls.index)[shares.index]
        starts, choices = margins(minutes, calls["vehicle"])
        if starts:
            basis = f"fitted to {choices:,} calls for which more than one type was free"
            keys["prefer"] = {name: f"{own:g} min" for name, own in starts.items()}, basis
        return keys

    def _stay(self, calls: pd.DataFrame, pooled: pd.DataFrame) -> Keys:
        carries = bool(self.fitted.files.hospitals and pooled["carried"].any())
        stay = "at_scene" if carries and self.log.has("left_scene") else "busy"
        keys = {"on_scene": duration(calls[stay], pooled[stay], _ASSUMED_STAY)}
        if stay == "at_scene":
            share = (calls if len(calls) else pooled)["carried"].mean()
            keys["transport"] = (round(float(share), 3), "fitted")
            keys["handover"] = duration(calls["handover"], pooled["handover"], _ASSUMED_STAY)
        elif pooled["carried"].any():
            self.fitted.assume("Trips to hospital are not simulated: they count as time on scene.")
        for key in ("on_scene", "handover"):
            if keys.get(key, ("", ""))[1] == "assumed":
                self.fitted.assume(f"The {key} time is a placeholder: the log does not give it.")
        return keys

    def _support(self, calls: pd.DataFrame, group: str) -> Keys:
        """The units that arrive beside the first: their mean number rounded, shared among types."""
        if not len(calls):
            return {}
        sent = self.jobs["vehicle"][self.jobs["call"].isin(calls.index)].value_counts()
        further = sent.sub(calls["vehicle"].value_counts(), fill_value=0) / len(calls)
        leads, free = set(calls["vehicle"]), self.operations.free.reindex(calls.index)
        for helper in further.index.difference(list(leads)):  # it can come only if it is free
            if len(able := calls.index[np.isfinite(free[helper])]):
                came = self.jobs["call"][self.jobs["vehicle"] == helper].isin(able).sum()
                further[helper] = max(further[helper], came / len(able))
        afloat = any(self.fleets[name].keys.network == "sea" for name in {*leads, group})
        unsuited = "road" if afloat else "sea"
        further = further[[self.fleets[name].keys.network != unsuited for name in further.index]]
        support: dict[str, int] = {}
        for _ in range(round(further.sum())):
            name = str(further.idxmax())
            further[name] -= 1
            if support.get(name, 0) < self.fleets[name].keys.fleet - (name in leads):
                support[name] = support.get(name, 0) + 1
        basis = f"fitted: {calls['units'].mean():.2f} units arrive on average"
        return {"support": (support, basis)} if support else {}

    def _long_job(self, calls: pd.DataFrame) -> tuple[str, str]:
        """The vehicle goes to the scene, and spends the rest of the logged job there."""
        self.fitted.assume(
            "Calls that kept a unit for long, although none arrived, are a class of their own. "
            "Reports give them a response time; judge a plan by the other classes."
        )
        jobs = self.jobs[self.jobs["call"].isin(calls.index)]
        busy = (jobs["available"] - jobs["dispatched"].fillna(jobs["received"])).mean()
        # Units that did arrive show how much longer than from the nearest site a trip takes.
        reached = self.calls[self.calls["vehicle"].isin(calls["vehicle"])].dropna(subset="on_scene")
        trip = self._usual_trip(calls)
        if len(reached):
            trip += (reached["on_scene"] - reached["dispatched"]).mean() - self._usual_trip(reached)
        return f"{max(busy - trip, 0):.2f} min", f"fitted: the rest of jobs of {busy:.1f} min"

    def _usual_trip(self, calls: pd.DataFrame) -> float:
        trips = [self.fleets[str(v)].expected(own["cell"]) for v, own in calls.groupby("vehicle")]
        return float(np.ma.masked_invalid(np.concatenate(trips)).mean() or 0)
