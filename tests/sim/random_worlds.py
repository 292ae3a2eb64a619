"""Small random scenarios with any mix of features. Whole-number sizes make ties common.

With `whole_minutes`, calls come from a trace on whole minutes and places lie on the roads' nodes,
so that many things happen at the same instant.
"""

import numpy as np
import pandas as pd
import shapely

import rescuesim
from scenarios.stresses.resolve import disrupt
from scenarios.trace import read_trace
from scenarios.world import build_world
from sim.model import Model

WORLDS = 150  # on which the tests compare the engines
STRESSES = ("surge", "outage", "roads", "storm", "hospitals", "mass_casualty")
HEAD_STARTS = ("prefer", "districts", "run_cards", "misjudged")
FEATURES = (
    *("graph", "matrix", "helicopter", "plane", "vessel", "coast", "no_fly", "modes", "range"),
    *("weather", "daylight", "patterns", "shifts", "downtime", "bays", "casualties", "support"),
    *("from_base", "divert", "reserve", "outside", "dmexclp", "compliance", "relief", "scatter"),
    *("fixed_times", "whole_minutes", "out_of_reach", "choices", "crowded", "slow_return"),
    *STRESSES,
    *("rests", "crews", "stand_down", "speeds", "spread", "site_turnout", "priority_list"),
    *("max_trip", *HEAD_STARTS),
)


def random_features(seed):
    """A mix that is sparse for some seeds and rich for others."""
    rng = np.random.default_rng([seed, 1])
    share = rng.choice([0.15, 0.35, 0.6])
    return {feature for feature in FEATURES if rng.random() < share}


def random_model(toy, features, seed):
    """A random world under its stress, and a plan for it."""
    plan = random_world(toy, features, seed)
    world, trace = build_world(toy.load()), None
    if "whole_minutes" in features:
        toy.write("trace.csv", _trace(world, np.random.default_rng(seed)))
        world, trace = read_trace(toy.folder / "trace.csv", world)
    return Model(world, trace, stress=disrupt(world, "all", world.settings.stresses)), plan


def _trace(world, rng):
    names, calls = list(world.settings.incidents), []
    # Calls come in bursts, so that several often share a minute.
    for time in np.sort(rng.integers(30, size=150) * 90 + rng.integers(45, size=150)):
        name = str(rng.choice(names))
        zone = world.places.zones[world.places.zone[rng.choice(world.points(name))]]
        hospital = str(rng.choice(["", "", "", "h0", "h1"]))
        calls.append({"time_min": time, "class": name, "zone": zone, "hospital": hospital})
    return calls


def random_world(toy, features, seed):
    """Sets up the scenario, and returns a plan for it."""
    features = set(features)
    rng = np.random.default_rng(seed)

    def time(minutes):
        if {"fixed_times", "whole_minutes"} & features or not minutes:
            return f"{minutes} min"
        return {"dist": "exponential", "mean": f"{minutes} min"}

    _places(toy, rng, features)
    _roads(toy, rng, features)
    call = {"rate": "1.5 /h", "target": "12 min", "on_scene": time(10), "handover": time(8)}
    call |= {"transport": 0.7, "dispatch_delay": time(int(rng.integers(2))), "transfer": "1 min"}
    toy.set(
        run={"duration": "2 d", "warmup": "3 h"},
        vehicles__ambulance__turnout=time(int(rng.integers(3))),
    )
    rows = [(f"s{site}", "ambulance", 1) for site in rng.integers(4, size=rng.integers(2, 5))]
    toy.set(incidents={"call": call, "low": call | {"priority": 2}})
    if "helicopter" in features or "no_fly" in features:
        toy.with_helicopter(turnout=time(2), handling="1 min", patients=2)
        rows += [("s1", "helicopter", int(rng.integers(1, 3)))]
    if "plane" in features:
        plane = {"network": "air", "speed": "400 km/h", "fixed_wing": True}
        toy.set(networks__air={}, vehicles__plane=plane)
        rows += [("s0", "plane", 1)]
    if "vessel" in features or "coast" in features:
        toy.write("sea.csv", "id,x,y\nw0,-9,2\nw1,-8,14\nw2,-2,9\n").with_vessel(patients=3)
        toy.set(
            incidents__sea=call
            | {"at": "sea", "places": "sea.csv", "rate": "0.4 /h", "target": "30 min"}
        )
        rows += [("port", "vessel", int(rng.integers(1, 3)))]
    toy.write(
        "sites.csv",
        (toy.folder / "sites.csv")
        .read_text()
        .replace("OWN", "vessel" if "vessel" in toy.keys["vehicles"] else ""),
    )
    _operations(toy, rng, features, time)
    if "out_of_reach" in features:
        _out_of_reach(toy, rng, rows)
    if "relief" in features:
        first = {"demand": "first_kg", "stock": "first_t", "damage": 0.25}
        stages = {"first": first, "then": {"start": "20 h", "demand": "then_kg", "stock": "then_t"}}
        truck = toy.keys["vehicles"]["ambulance"] | {"load": "300 kg", "loading": "1 s/kg"}
        toy.set(
            vehicles__truck=truck,
            relief={"stages": stages, "departure": str(rng.choice(["timed", "at-once"]))},
        )
        rows += [("s0", "truck", 1), ("s2", "truck", 2)]
    _stresses(toy, rng, features)
    rows = [rows[i] for i in rng.permutation(len(rows))]
    if "crowded" in features:
        _crowd(toy, rng, rows)
    choices = _choices(toy, rng, rows) if "choices" in features else {}
    _travel(toy, rng, features)
    _dispatch(toy, rng, features)
    return rescuesim.Plan(_rostered(toy, rng, features, rows), **choices)


def _column(toy, file, name, rng, values):
    table = pd.read_csv(toy.folder / file)
    toy.write(file, table.assign(**{name: rng.choice(values, len(table))}))


def _travel(toy, rng, features):
    """Speeds by class and place, spread, and turnout by site and hour."""
    if "speeds" in features:
        _column(toy, "demand.csv", "speed_factor", rng, [0.5, 1, 2])
        for own in toy.keys["incidents"].values():
            factors = rng.choice([0.5, 1, 2], 2).tolist()
            own["speed_factor"], own["transport_speed_factor"] = factors
    if "site_turnout" in features:
        _column(toy, "sites.csv", "turnout_factor", rng, [0.5, 1, 3])
    for own in toy.keys["vehicles"].values():
        if "spread" in features:
            own["travel_spread"] = f"{rng.integers(1, 5)} min"
        if "site_turnout" in features:
            own["turnout_by_hour"] = rng.choice([1, 2], 24).tolist()


def _dispatch(toy, rng, features):
    """Head starts, stand-downs, and the further keys of relocation."""
    for name, own in toy.keys["incidents"].items():
        if "stand_down" in features:
            own["stand_down"] = {"before_leaving": 0.15, "on_the_way": 0.2}
        if "prefer" in features and name != "remote":
            kinds = {"helicopter", "vessel" if name == "sea" else "ambulance"}
            kinds = sorted(kinds & set(toy.keys["vehicles"]))
            own["prefer"] = {kind: f"{rng.integers(12)} min" for kind in kinds}
    if "districts" in features:
        for file in ("sites.csv", "demand.csv"):
            table = pd.read_csv(toy.folder / file)
            toy.write(file, table.assign(district=np.resize(["east", "west", ""], len(table))))
        toy.set(dispatch__district_preference="4 min")
    if "run_cards" in features:
        zones = pd.read_csv(toy.folder / "demand.csv")["zone"].unique()[1:]
        cards = [(zone, f"s{site}") for zone in zones for site in rng.permutation(4)[:2]]
        toy.write("cards.csv", [{"zone": z, "site": s, "rank": rng.integers(3)} for z, s in cards])
        toy.set(dispatch__run_cards="cards.csv")
    if "misjudged" in features:
        toy.set(dispatch__estimate_error="3 min")
    if "priority_list" in features and "compliance" not in features:
        kind = "helicopter" if "dmexclp" in features else "ambulance"
        if kind in toy.keys["vehicles"]:
            sites = [f"s{site}" for site in rng.integers(4, size=rng.integers(1, 5))]
            sites = list(dict.fromkeys(sites)) if "crowded" in features else sites
            toy.set(
                **{f"dispatch__relocation__{kind}": {"method": "priority-list", "sites": sites}}
            )
    for policy in toy.keys["dispatch"].get("relocation", {}).values():
        if "max_trip" in features and "table" not in policy:
            policy["max_trip"] = f"{rng.choice([4, 8, 12])} min"


def _rostered(toy, rng, features, rows):
    """The plan's rows with shifts that have rests, and with shared crews."""
    shifts, crews = [""], [""]
    if "rests" in features:
        meal = {"after": "90 min", "duration": "45 min"}
        late = {"after": "2 h", "within": "0 min" if "whole_minutes" in features else "1 h"}
        rests = {"cutoff": "30 min", "breaks": [meal, meal | late, meal | {"after": "270 min"}]}
        hours = {
            f"from{h}": {"start": f"{h}:00", "end": f"{(h + 6) % 24}:00"} for h in (0, 6, 12, 18)
        }
        toy.set(shifts={name: own | rests for name, own in hours.items()})
        toy.set(incidents__call__interrupts_breaks=bool(rng.random() < 0.7))
        shifts = ["", "|".join(hours), "|".join(hours), "from0|from6|from12"]
    if "crews" in features:
        crews = ["", "red", "red", "blue"]
    alone = {"truck", *toy.keys["dispatch"].get("relocation", ())}
    return [
        (
            site,
            kind,
            count,
            str(rng.choice(shifts)),
            "" if kind in alone else str(rng.choice(crews)),
        )
        for site, kind, count in rows
    ]


def _crowd(toy, rng, rows):
    """Each site has room for about what the plan, or a compliance table, puts there."""
    sites = pd.read_csv(toy.folder / "sites.csv")
    held = [sum(count for own, _, count in rows if own == site) for site in sites["id"]]
    least = 2 if "table" in str(toy.keys["dispatch"]) else 1
    sites["capacity"] = np.maximum(held + rng.integers(2, size=len(sites)), least)
    toy.write("sites.csv", sites)


def _choices(toy, rng, rows):
    transfers = pd.read_csv(toy.folder / "transfers.csv").query("status != 'closed'")["id"]
    posted = [site for site, _, _ in rows]
    return {
        "transfers": [point for point in transfers if rng.random() < 0.6],
        "assignments": [(f"p{point}", rng.choice(posted)) for point in rng.integers(7, size=5)],
        "sites": [f"s{rng.integers(4)}"],
    }


def _out_of_reach(toy, rng, rows):
    """A class for short-range drones, some of whose calls or patients are too far for them."""
    drone = {"network": "air", "speed": "60 km/h", "range": f"{rng.integers(12, 30)} km"}
    remote = toy.keys["incidents"]["low"] | {
        "vehicles": ["drone"],
        "priority": int(rng.integers(1, 4)),
    }
    toy.set(
        networks__air=toy.keys["networks"].get("air", {}),
        vehicles__drone=drone,
        incidents__remote=remote,
    )
    rows += [(f"s{rng.integers(4)}", "drone", 1) for _ in range(2)]


def _stresses(toy, rng, features):
    """The stress `all` has two of each chosen effect, in windows that may overlap."""

    def area():
        x, y = rng.integers(0, 12, 2).tolist()
        box = toy.polygons(f"area{x}-{y}.geojson", shapely.box(x, y, x + 5, y + 5))
        return box | {"crs": toy.keys["crs"]}

    def roads():
        speed = {"speed_factor": float(rng.choice([0, 0, 0.5]))}
        if "graph" in features:
            return speed | ({"area": area()} if rng.random() < 0.5 else {"share": 0.3})
        if "matrix" in features:
            zones = pd.read_csv(toy.folder / "demand.csv")["zone"]
            return speed | {"zones": rng.choice(zones, 2).tolist()}
        return {"speed_factor": 0.5}

    effects = {
        "surge": lambda: {"factor": float(rng.choice([0.5, 2]))},
        "outage": lambda: (
            {"sites": [f"s{rng.integers(4)}"]}
            | ({"count": int(rng.integers(1, 4))} if rng.random() < 0.4 else {})
        ),
        "roads": roads,
        "storm": lambda: {"wind": "40 kn"},
        "hospitals": lambda: {
            "ids": [f"h{rng.integers(2)}"],
            "closed": bool(rng.random() < 0.7),
            "handover_factor": 2,
        },
        "mass_casualty": lambda: {"casualties": 9},
    }
    stresses = {"nothing": {"surge": {"factor": 1}}}
    for kind in (kind for kind in STRESSES if kind in features):
        for n in range(2):
            window = {"start": f"{rng.integers(20)} h", "duration": f"{rng.integers(1, 9)} h"}
            # A storm without end would ground vehicles for good, and strand their calls.
            lasting = kind != "storm" and rng.random() < 0.25
            stresses[f"{kind}{n}"] = {kind: effects[kind]()}
            stresses[f"{kind}{n}"] |= {} if lasting else window | {"every": "13 h"}
    toy.set(stresses=stresses | {"all": {"include": list(stresses)}})


def _places(toy, rng, features):
    def spot(**columns):
        x, y = rng.integers(1, 17, 2).tolist()
        if "whole_minutes" in features:
            x, y = (4 * rng.integers(1, 5, 2)).tolist()
        return x, y, {"zone": f"n{x // 4}{y // 4}", **columns}

    def stock():
        own = {"first_t": rng.random() * 2, "then_t": rng.random(), "airfield": 1, "vehicles": ""}
        return own | ({"cost": rng.integers(2)} if "choices" in features else {})

    sites = {f"s{i}": spot(**stock()) for i in range(4)}
    toy.places("sites", **sites, port=(0, 5, {"zone": "n01", **stock(), "vehicles": "OWN"}))
    wants = [{"first_kg": rng.integers(900), "then_kg": rng.integers(400)} for _ in range(7)]
    window = {"window_start": "03:00", "window_end": "05:00"}
    toy.places(
        "demand", **{f"p{i}": spot(landing=i % 2, **w, **window) for i, w in enumerate(wants)}
    )
    transfers = {f"t{i}": spot(airfield=1 - i % 2) for i in range(3)}
    if "choices" in features:
        for point in transfers.values():
            point[2]["status"] = str(rng.choice(["closed", "optional", "optional"]))
    toy.places("transfers", **transfers)
    toy.places(
        "hospitals",
        h0=spot(airfield="t2", capabilities="burns", n=1, helipad=1),
        h1=spot(airfield="", n=2, helipad=int("no_fly" not in features)),
    )


def _roads(toy, rng, features):
    nodes = [{"id": f"n{i}{j}", "x": 4 * i, "y": 4 * j} for i in range(5) for j in range(5)]
    if "graph" in features:
        edges = [
            {
                "from": f"n{i}{j}",
                "to": f"n{i + a}{j + b}",
                "oneway": int(0 < i < 4 and 0 < j < 4 and rng.random() < 0.4),
            }
            for i in range(5)
            for j in range(5)
            for a, b in ((0, 1), (1, 0))
            if max(i + a, j + b) < 5
        ]
        toy.write("nodes.csv", nodes).write("edges.csv", edges)
        road = {
            "nodes": "nodes.csv",
            "edges": "edges.csv",
            "speeds": {"default": "60 km/h" if "whole_minutes" in features else "40 km/h"},
            "max_access": "9 km",
        }
        toy.set(networks__road=road, vehicles__ambulance__speed=None)
    elif "matrix" in features:
        rows = [{"id": a["id"]} | {b["id"]: rng.integers(1, 20) for b in nodes} for a in nodes]
        toy.write("matrix.csv", rows)
        toy.set(
            networks__road={"matrix": "matrix.csv", "unit": "min"}, vehicles__ambulance__speed=None
        )


def _operations(toy, rng, features, time):
    vehicles, classes = toy.keys["vehicles"], toy.keys["incidents"]
    exposed = [name for name in vehicles if name != "ambulance"]

    def each(section, names, **keys):
        toy.set(
            **{f"{section}__{name}__{key}": value for name in names for key, value in keys.items()}
        )

    if "coast" in features:
        land = toy.polygons(
            "land.geojson", shapely.box(0.5, -5, 30, 30), shapely.box(-6, 3, -4, 12)
        )
        toy.set(networks__sea={"land": land, "spacing": "4 km"})
    if "no_fly" in features:
        area = toy.polygons("no_fly.geojson", shapely.box(7.2, 3.2, 7.8, 13.8))
        toy.set(networks__air={"no_fly": area, "spacing": "4 km"})
    if "modes" in features:
        each(
            "incidents",
            ["call"],
            modes=["ground", "air", "combined", "transshipment"],
            capability="burns",
        )
        each("incidents", {"sea"} & set(classes), modes=["sea", "harbour", "winch"])
    if "range" in features:
        each("vehicles", exposed, range="70 km", fuel_reserve=0.1, refuel="7 min")
    if "weather" in features:
        toy.set(weather={"mean_wind": "20 kn", "median_visibility": "4 km", "persistence": "2 h"})
        each("vehicles", exposed, max_wind="27 kn", min_visibility="1 km")
        each(
            "vehicles",
            list(vehicles),
            slowdowns=[{"wind": "22 kn", "factor": 0.7}],
            winter_turnout=time(3),
        )
    if "daylight" in features:
        toy.set(crs="+proj=aeqd +lat_0=50 +lon_0=5 +units=km")
        each("vehicles", exposed, daylight_only=True)
        for network in toy.keys["networks"].values():
            for key in {"land", "no_fly"} & set(network):
                network[key]["crs"] = toy.keys["crs"]
    if "patterns" in features:
        toy.set(networks__road__speed_by_hour=rng.choice([0.5, 1, 1.25], 24).tolist())
        each("incidents", list(classes), by_hour=rng.integers(1, 5, 24).tolist())
    if "shifts" in features:
        each(
            "vehicles",
            list(vehicles),
            shifts=[{"start": "06:00", "end": "14:00"}, {"start": "15:00", "end": "04:00"}],
        )
    if "downtime" in features:
        outage = {"every": "9 h", "duration": time(50)}
        each("vehicles", list(vehicles), maintenance=outage, breakdowns=outage)
    if "bays" in features:
        toy.set(places__hospitals={"file": "hospitals.csv", "columns": {"bays": "n"}})
    if "casualties" in features:
        each("incidents", list(classes), casualties={"1": 6, "2": 1, "5": 1})
    if "support" in features:
        each("incidents", ["call"], support={"ambulance": 1})
    if "scatter" in features:
        each("vehicles", list(vehicles), travel_sigma=0.3, acceleration_time="30 s")
    if "slow_return" in features:
        each("vehicles", list(vehicles), return_speed_factor=0.5, handling="1 min")
    if "outside" in features:
        toy.set(
            dispatch__outside_help={"after": f"{rng.choice([0, 15])} min", "response": time(20)}
        )
    if "dmexclp" in features:
        toy.set(dispatch__relocation__ambulance={"method": "dmexclp"})
    elif "compliance" in features:
        table = [["s0"], ["s1", "s2"], ["s0", "s1", "s1"]]
        toy.set(dispatch__relocation__ambulance={"method": "compliance", "table": table})
    toy.set(
        dispatch__policy="from-base" if "from_base" in features else None,
        dispatch__divert="divert" in features,
        dispatch__reserve={"ambulance": 1} if "reserve" in features else None,
    )
