"""Small scenarios whose timelines can be worked out by hand.

Everything lies on a flat plane in km. An ambulance drives 1 km a minute, a helicopter flies 3,
and a vessel sails 0.5.
"""

import copy
import json
import warnings

import pandas as pd
import shapely

import rescuesim

AMBULANCE = {"network": "road", "speed": "60 km/h"}
HELICOPTER = {"network": "air", "speed": "180 km/h"}
VESSEL = {"network": "sea", "speed": "30 km/h"}
KEYS = {
    "format": 1,
    "crs": "km",
    "run": {"duration": "10 d", "replications": 3},
    "places": {"sites": "sites.csv", "demand": "demand.csv"},
    "networks": {"road": {"detour": 1}},
    "vehicles": {"ambulance": AMBULANCE},
    "incidents": {"call": {"rate": "1 /h", "target": "10 min", "on_scene": "10 min"}},
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


class Toy:
    """A scenario folder that starts with one site at the origin and one demand point."""

    def __init__(self, folder):
        self.folder, self.keys = folder, copy.deepcopy(KEYS)
        self.places("sites", A=(0, 0)).places("demand", P=(6, 0))

    def set(self, **values):
        """Set dotted keys, written with `__`. None removes a key."""
        for dotted, value in values.items():
            *parents, last = dotted.split("__")
            keys = self.keys
            for parent in parents:
                keys = keys.setdefault(parent, {})
            if value is None:
                keys.pop(last, None)
            else:
                keys[last] = copy.deepcopy(value)
        return self

    def write(self, name, rows):
        """Write text, or a list of rows as CSV."""
        text = rows if isinstance(rows, str) else pd.DataFrame(rows).to_csv(index=False)
        (self.folder / name).write_text(text, encoding="utf-8")
        return self

    def places(self, role, **places):
        """Places as id=(x, y), or id=(x, y, further columns)."""
        rows = [{"id": i, "x": p[0], "y": p[1], **dict(*p[2:])} for i, p in places.items()]
        self.keys["places"][role] = f"{role}.csv"
        return self.write(f"{role}.csv", rows)

    def polygons(self, name, *shapes):
        features = [
            {
                "type": "Feature",
                "properties": {"id": f"z{n}"},
                "geometry": shapely.geometry.mapping(s),
            }
            for n, s in enumerate(shapes)
        ]
        self.write(name, json.dumps({"type": "FeatureCollection", "features": features}))
        return {"file": name, "crs": "km"}

    def with_helicopter(self, **keys):
        return self.set(networks__air={}, vehicles__helicopter=HELICOPTER | keys)

    def with_vessel(self, **keys):
        return self.set(networks__sea={}, vehicles__vessel=VESSEL | keys)

    @property
    def path(self):
        self.write("scenario.toml", "".join(f"{k} = {toml(v)}\n" for k, v in self.keys.items()))
        return self.folder / "scenario.toml"

    def load(self):
        return rescuesim.load_scenario(self.path)

    def simulate(self, *rows, **options):
        """Simulate one plan, given as rows or as the sites of single ambulances."""
        plan = rescuesim.Plan([(r, "ambulance", 1) if isinstance(r, str) else r for r in rows])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rescuesim.InputWarning)
            return rescuesim.simulate(self.path, plan, **({"engine": "compiled"} | options))

    def replay(self, plan, *calls):
        """The incidents of a trace of (time, zone[, further columns]), the same in both engines.

        The event log is left in `self.events`.
        """
        self.write("trace.csv", [{"time_min": c[0], "zone": c[1], **dict(*c[2:])} for c in calls])
        trace = self.folder / "trace.csv"
        self.result = self.simulate(*plan, trace=trace, engine="simpy", event_log=True)
        incidents, self.events = self.result.tables["incidents"], self.result.tables["events"]
        pd.testing.assert_frame_equal(
            incidents, self.simulate(*plan, trace=trace).tables["incidents"], rtol=0, atol=1e-9
        )
        return incidents

    def timeline(self, vehicle, site=None):
        """(time, activity) of one vehicle in the last replay, after its start at its site."""
        own = self.events[self.events["vehicle"] == vehicle]
        own = own if site is None else own[own["site"] == site]
        return [(round(t, 9), a) for t, a in zip(own["time_min"], own["activity"], strict=True)][1:]
