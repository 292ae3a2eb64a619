"""Rebuilds the data files of the five papers' cases: `python -m benchmarks.siting_cases`.

The papers' tables come from $RESCUESIM_DATA. Whatever is generated has a fixed seed.
"""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from benchmarks.common import SHARED
from optim.siting.relief_supply.priorities import topsis

ROOT = Path(__file__).parent.parent
CASES = ROOT / "scenarios" / "cases"
HUBS = ("ZUUU", "ZUTF", "ZPPP", "ZUGY")  # Chengdu's two airports, Kunming and Guiyang
# West, south, east, north: off Tianjin, Qinhuangdao and Rongcheng, and from Lüshun to Penglai.
HIGH_RISK = [
    (117.6, 38.5, 118.6, 39.2),
    (119.3, 39.4, 120.1, 40.0),
    (122.3, 36.7, 123.1, 37.5),
    (120.6, 37.8, 121.3, 38.8),
]


def paper(name: str, **options: object) -> pd.DataFrame:
    return pd.read_csv(SHARED / "papers" / f"{name}.csv", **options)


def save(case: str, name: str, table: pd.DataFrame) -> None:
    table.to_csv(CASES / case / f"{name}.csv", index=False, lineterminator="\n")


def save_plan(case: str, name: str, sites: object, vehicles: object) -> None:
    save(case, name, pd.DataFrame({"site": sites, "vehicle": vehicles, "count": 1}))


def air_centres() -> None:
    nodes = paper("air_nodes").rename(columns={"node": "id"})
    save("air-centres", "area_a_nodes", nodes[nodes.area == "A"].drop(columns="area"))
    tau = paper("air_radiation_area_a", index_col=0)
    minutes = (10 + 25 * np.cos(np.pi * tau / 2)).where(tau > 0).mask(np.eye(len(tau)) > 0, 0)
    save("air-centres", "area_a_minutes", minutes.round(8).reset_index())

    airports = paper("air_southwest_china_airports")
    airports["name"] = airports.name.str.replace(r"\s+", " ", regex=True)
    hub, rng = airports.id.isin(HUBS), np.random.default_rng(2023)
    for rows, pool in ((hub, nodes[nodes.cost == 1]), (~hub, nodes[nodes.cost > 1])):
        drawn = pool.iloc[rng.permutation(len(pool))[: rows.sum()]]
        for column in ("cost", "vulnerability"):
            airports.loc[rows, column] = drawn[column].to_numpy()
    save("air-centres", "airports", airports.assign(airfield="yes"))


def urban_depots() -> None:
    for name in ("distance_km", "cost"):
        shutil.copyfile(
            SHARED / "papers" / f"depots_{name}.csv", CASES / "urban-depots" / f"{name}.csv"
        )
    distance = paper("depots_distance_km", index_col=0)
    save("urban-depots", "sites", pd.DataFrame({"id": distance.columns}))
    save("urban-depots", "points", pd.DataFrame({"id": distance.index}))
    save_plan("urban-depots", "published", [f"J{n}" for n in (2, *range(4, 11))], "truck")


def air_ground() -> None:
    rng = np.random.default_rng(2019)

    def scatter(prefix: str, count: int, **columns: object) -> pd.DataFrame:
        x, y = (rng.random((count, 2)) * [11, 15]).round(3).T
        ids = [f"{prefix}{n + 1}" for n in range(count)]
        return pd.DataFrame({"id": ids, "x": x, "y": y, **columns})

    air = scatter("H", 12, vehicles="helicopter", capacity=1, cost=50)
    ground = scatter("A", 18, vehicles="ambulance", capacity=2, cost=10)
    save("air-ground", "sites", pd.concat([air, ground]))
    save("air-ground", "transfers", scatter("T", 20, cost=1))
    points = scatter("E", 15, weight=rng.integers(1, 6, 15), clearance_m2=rng.integers(10, 41, 15))
    save(
        "air-ground",
        "points",
        points.assign(landing=np.where(points.clearance_m2 >= 25, "yes", "no")),
    )
    save("air-ground", "hospitals", pd.DataFrame({"id": ["hospital"], "x": 5.5, "y": 7.5}))


def relief_supply() -> None:
    for name in ("distance_km", "road_damage"):
        shutil.copyfile(
            SHARED / "papers" / f"relief_{name}.csv", CASES / "relief-supply" / f"{name}.csv"
        )
    sites = paper("relief_sites").rename(columns={"site": "id", "construction_cost": "cost"})
    sites["capacity"] = sites.pop("early_vehicles")
    save("relief-supply", "sites", sites.drop(columns="late_vehicles"))
    points = paper("relief_points").rename(columns={"point": "id"})
    for stage in ("early", "late"):
        columns = [f"{stage}_{name}" for name in ("demand_kg", "population", "injured")]
        weights = np.array([0.25, 0.25, 0.5])  # what the scenario's judgements give
        closeness = topsis(points[columns].to_numpy(float), weights, np.ones(3, bool))
        points[f"{stage}_priority"] = closeness.round(6)
    save("relief-supply", "points", points)


def sea_standby() -> None:
    outline = SHARED / "bohai" / "land.geojson"
    shutil.copyfile(outline, CASES / "sea-standby" / "land.geojson")
    points = paper("sea_standby_points")
    parts = np.array([re.findall(r"[\d.]+", position) for position in points.position], float)
    sites = points[["id", "name"]].assign(
        lat=(parts[:, 0] + parts[:, 1] / 60).round(5),
        lon=(parts[:, 2] + parts[:, 3] / 60).round(5),
        capacity=1,
        status=np.where(points.required == "yes", "open", "optional"),
    )
    save("sea-standby", "sites", sites)
    for name, column in (("published", "proposed_plan"), ("current", "existing_plan")):
        used = points.dropna(subset=column)
        save_plan("sea-standby", name, used.id, used[column])

    lon, lat = (
        a.ravel() for a in np.meshgrid(np.arange(117.125, 124, 0.25), np.arange(35.125, 41, 0.25))
    )
    land = shapely.union_all(
        shapely.make_valid(shapely.get_parts(shapely.from_geojson(outline.read_text())))
    )
    water = ~shapely.dwithin(land, shapely.points(lon, lat), 0.02)
    lon, lat = lon[water], lat[water]
    risky = shapely.contains_xy(shapely.union_all([shapely.box(*b) for b in HIGH_RISK]), lon, lat)
    grid = {"id": [f"W{n + 1}" for n in range(len(lon))], "lat": lat, "lon": lon}
    grid |= {"weight": np.where(risky, 4, 1), "high_risk": np.where(risky, "yes", "no")}
    save("sea-standby", "grid", pd.DataFrame(grid))


if __name__ == "__main__":
    for build in (air_centres, urban_depots, air_ground, relief_supply, sea_standby):
        build()
