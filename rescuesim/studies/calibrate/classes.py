"""Fits the classes of calls: how many there are, which vehicles answer, and for how long."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rescuesim.studies.calibrate import demand
from rescuesim.studies.calibrate.fitted import Fitted, Keys, duration
from rescuesim.studies.calibrate.fleet import found_one_free
from rescuesim.studies.calibrate.log import CallLog
from rescuesim.studies.calibrate.travel import Fleet
from scenarios.notes import listing

STOOD_DOWN = "stood_down"
_ASSUMED_STAY = {"dist": "lognormal", "median": "20 min", "sigma": 0.5}
_SELDOM = 0.05  # a type that leads a smaller share of a class's calls is not sent to it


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
    groups: pd.Series  # of each type
    calls: pd.DataFrame  # the usable ones on the fitted days
    jobs: pd.DataFrame = field(init=False)  # the rows of all units that were sent to them

    def __post_init__(self) -> None:
        rows, calls = self.log.rows[self.log.usable], self.calls
        self.jobs = rows[rows["call"].isin(calls.index)]
        free, group = pd.Series(True, calls.index), calls["vehicle"].map(self.groups)
        for name, own in calls.groupby(group):
            types = self.groups.index[self.groups == name]
            size = sum(self.fleets[vehicle].keys.fleet for vehicle in types)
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

    def service(self, name: str, group: str, stood_down: bool) -> Keys:
        """Who answers a class, and how long that takes."""
        calls = self.calls[self.calls["class"] == name]
        alike = self.calls[self.calls["group"] == group]
        keys = self._responders(calls, group)
        keys["dispatch_delay"] = duration(calls["delay"], self.calls["delay"], "0 min")
        if not self.log.has("dispatched"):
            keys["dispatch_delay"] = ("0 min", "assumed")
            self.fitted.assume("The log has no dispatch times, so dispatch counts as turnout.")
        if stood_down:
            return keys | {"on_scene": self._short_job(calls)}
        return keys | self._stay(calls, alike[~alike["stood_down"]]) | self._support(calls, group)

    def _responders(self, calls: pd.DataFrame, group: str) -> Keys:
        if len(self.fleets) == 1:
            return {}
        shares = calls["vehicle"].value_counts(normalize=True)
        shares = shares[(shares >= _SELDOM) & (self.groups[shares.index] == group)]
        if not len(shares):
            return {"vehicles": ([group], "as logged")}
        basis = listing(f"{name} in {100 * own:.0f} %" for name, own in shares.items())
        return {"vehicles": (shares.index.tolist(), f"fitted: first came {basis} of its calls")}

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
        leads = set(calls["vehicle"])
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

    def _short_job(self, calls: pd.DataFrame) -> tuple[str, str]:
        """No rule turns a vehicle back, so it goes on to the scene and spends the rest there."""
        self.fitted.assume(
            "Calls at which no unit arrived are a class of their own. Their vehicle drives all the "
            "way, so reports give them a response time; judge a plan by the other classes."
        )
        jobs = self.jobs[self.jobs["call"].isin(calls.index)]
        busy = (jobs["available"] - jobs["dispatched"].fillna(jobs["received"])).mean()
        if np.isnan(busy):
            return "0 min", "assumed: the log does not say when these jobs ended"
        # Units that did arrive show how much longer than from the nearest site a trip takes.
        reached = self.calls[self.calls["vehicle"].isin(calls["vehicle"])].dropna(subset="on_scene")
        trip = self._usual_trip(calls)
        if len(reached):
            trip += (reached["on_scene"] - reached["dispatched"]).mean() - self._usual_trip(reached)
        if trip > 1.1 * busy:
            self.fitted.assume(
                f"A unit that was stood down was busy for {busy:.1f} min on average, but in the "
                f"simulation for about {trip:.1f} min."
            )
        return f"{max(busy - trip, 0):.2f} min", f"fitted: the rest of jobs of {busy:.1f} min"

    def _usual_trip(self, calls: pd.DataFrame) -> float:
        trips = [self.fleets[str(v)].expected(own["cell"]) for v, own in calls.groupby("vehicle")]
        return float(np.ma.masked_invalid(np.concatenate(trips)).mean() or 0)
