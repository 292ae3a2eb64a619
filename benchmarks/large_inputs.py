"""Time, memory and accuracy on real and on very large inputs.

python -m benchmarks.large_inputs auckland | auckland-trips | city | rnli

Each command runs as a process of its own, on one worker, with an empty cache of travel tables.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

import rescuesim
from benchmarks.common import SHARED, print_row
from scenarios.networks.build import joined_graph, routing_graph, stored_graph
from scenarios.networks.routing import MAX_CELLS, adjacency, graph_table, node_xy
from scenarios.networks.table import TravelTable
from scenarios.world import World, build_world
from sim.model import Model
from sim.replicate import replicate
from tests.scenarios.networks.exact import shortest_way_round
from tests.scenarios.networks.reference import Reference

ROOT = Path(__file__).parent.parent
LOAD = "import sys, scenarios.scenario as s, scenarios.world as w; "
LOAD += "w.build_world(s.load_scenario(sys.argv[1]))"


def run_python(*arguments: object, root: Path = ROOT, **environment: str) -> tuple[float, ...]:
    """Run Python in a checkout. Returns the seconds by the clock and of CPU, and the peak GB."""
    started, words = time.perf_counter(), [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(
        words, cwd=root, stdout=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"this failed: {' '.join(words)}")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def measure(label: str, *arguments: object) -> None:
    """Run Python with these arguments, and print its time and peak memory."""
    wall, cpu, memory = run_python(*arguments)
    print(f"| {label} | {wall:.1f} s | {cpu:.1f} s | {memory:.2f} GB |", flush=True)


def command(name: str, *arguments: object) -> None:
    """Measure one of rescuesim's commands."""
    measure(name, "run_experiments.py", name, *arguments)


def auckland(folder: Path) -> None:
    """From the OpenStreetMap extract to an optimized plan, at the JEMSS model's call rate."""
    data = SHARED / "auckland"
    names = {"sites": "stations.csv", "roads": "roads.osm.gz"}
    names |= {role: f"{role}.csv" for role in ("demand", "hospitals", "plan")}
    command("init", folder, *(f"--{role}={data / name}" for role, name in names.items()))
    text = (folder / "scenario.toml").read_text("utf-8")
    text = text.replace('rate = "96 /d"', 'rate = "280 /d"').replace('"10 min"', '"8 min"')
    text = text.replace(
        '"lognormal", median = "20 min", sigma = 0.5', '"exponential", mean = "12 min"'
    )
    text = text.replace("transport = 0.7", "transport = 0.8").replace('"20 km/h"', '"47 km/h"')
    (folder / "scenario.toml").write_text(text, "utf-8")
    command("optimize", folder, "--workers", 1, "--out", folder / "best")
    measure("load from the cache", "-c", LOAD, folder)
    print(*rescuesim.load_result(folder / "best").summary["findings"], sep="\n")
    thinning_effect(build_world(rescuesim.load_scenario(folder)))


def auckland_trips(folder: Path) -> None:
    """The time to load Auckland, and 500 of its trips against a separately written router."""
    data = SHARED / "auckland"
    files = "stations.csv", "hospitals.csv", "demand.csv"
    sites, hospitals, demand = (data / name for name in files)
    roads = data / "roads.osm.gz"
    path = rescuesim.init(folder, sites=sites, demand=demand, hospitals=hospitals, roads=roads)
    measure("load with an empty cache", "-c", LOAD, folder)
    measure("load from the cache", "-c", LOAD, folder)
    world, rng = build_world(rescuesim.load_scenario(path)), np.random.default_rng(1)
    lonlat = pd.concat(pd.read_csv(data / name) for name in files)[["lon", "lat"]]
    scenes = world.points()
    kinds = {
        "site to incident": (world.places.sites, scenes, 10),
        "incident to site or hospital": (scenes, np.arange(world.places.facilities), 15),
        "incident to incident": (scenes, scenes, 25),
    }
    trips = [
        (label, origin, rng.choice(ends[ends != origin], 10, replace=False))
        for label, (origins, ends, count) in kinds.items()
        for origin in rng.choice(origins, count, replace=False)
    ]
    used = np.unique([place for _, origin, ends in trips for place in (origin, *ends)])
    reference = Reference(roads, lonlat.to_numpy()[used])
    errors: dict[str, list[float]] = {label: [] for label in kinds}
    for label, origin, ends in trips:
        expected = reference.minutes(used.searchsorted(origin), used.searchsorted(ends))
        errors[label] += list(world.costs("road", np.array([origin]), ends)[0] - expected)
    for label, own in errors.items():
        print(f"{label}: {len(own)} trips, off by at most {np.abs(own).max():.2g} min")


def thinning_effect(world: World) -> None:
    """The scores with every junction as a waypoint, as built, and with the fewest there can be."""
    graph = routing_graph(world.scenario, "road", world.stops("road"))
    for cells in (10**8, MAX_CELLS, 1):
        arrays = graph_table(graph, world.places.facilities, cells)
        own = replace(world, tables={"road": TravelTable.from_arrays(arrays)})
        runs = replicate(Model(own), world.scenario.plans, 1, 10, workers=1)["current"]
        table = own.tables["road"]
        lead = np.average(table.lead, weights=own.places.weight)
        print(
            f"{len(table.row_xy):,} waypoints, {lead:.2f} min away: mean response "
            f"{np.mean([run.response.mean() for run in runs]):.2f} min, "
            f"{np.mean([run.on_time.mean() for run in runs]):.1%} on time"
        )


def write_city(folder: Path, side: int = 708) -> Path:
    """A generated city: a bent grid of 100 m blocks, with gaps, one-way streets and avenues."""
    rng = np.random.default_rng(1)
    index = np.arange(side * side).reshape(side, side)
    lonlat = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.3, 0.3, (side * side, 2))
    lonlat = [10, 45] + lonlat * [0.00127, 0.0009]

    def save(name: str, points: np.ndarray, **more: object) -> None:
        table = pd.DataFrame({"id": range(len(points)), "lon": points[:, 0], "lat": points[:, 1]})
        table.assign(**more).round(6).to_csv(folder / f"{name}.csv", index=False)

    tail, head = (np.append(index[part], index.T[part]) for part in (np.s_[:, :-1], np.s_[:, 1:]))
    avenue = np.tile(np.repeat(np.arange(side) % 12 == 0, side - 1), 2)
    flip = rng.random(len(tail)) < 0.5
    edges = pd.DataFrame({"from": np.where(flip, head, tail), "to": np.where(flip, tail, head)})
    edges["highway"] = np.where(avenue, "primary", "residential")
    edges["oneway"] = (~avenue & (rng.random(len(tail)) < 0.15)).astype(int)
    edges[avenue | (rng.random(len(tail)) > 0.2)].to_csv(folder / "edges.csv", index=False)
    low, high = lonlat.min(axis=0), lonlat.max(axis=0)
    save("nodes", lonlat)
    for name, count in (("sites", 300), ("hospitals", 20), ("demand", 50_000)):
        weights = {"weight": rng.integers(1, 100, count)} if name == "demand" else {}
        save(name, low + (high - low) * rng.beta(2, 2, (count, 2)), **weights)
    sites, demand, hospitals = (folder / f"{role}.csv" for role in ("sites", "demand", "hospitals"))
    path = rescuesim.init(folder, sites=sites, demand=demand, hospitals=hospitals)
    text = path.read_text("utf-8").replace('speed = "45 km/h"', "speed_factor = 1")
    path.write_text(
        text.replace("detour = 1.3", 'nodes = "nodes.csv"\nedges = "edges.csv"'), "utf-8"
    )
    return path


def city(folder: Path) -> None:
    """The generated city: loaded, simulated, and its trips against the shortest paths."""
    path = write_city(folder)
    measure("load with an empty cache", "-c", LOAD, folder)
    command("simulate", path, "--engine", "compiled", "--workers", 1, "--out", folder / "run")
    measure("load from the cache", "-c", LOAD, folder)
    print(
        rescuesim.load_result(folder / "run").summary["plans"]["current"]["incidents"], "incidents"
    )
    for row in road_errors(build_world(rescuesim.load_scenario(path))):
        print_row(row)


def city_rows(older: Path | None = None) -> Iterator[tuple[str, str, str]]:
    """The city's build beside that of an `older` checkout, and the errors of its trips."""
    with tempfile.TemporaryDirectory() as scratch:
        path, cache = write_city(Path(scratch)), str(Path(scratch, "cache"))
        _, ours, memory = run_python("-c", LOAD, path, RESCUESIM_CACHE=cache)
        label, behind = "The generated city, built", f"{ours:.0f} CPU s and {memory:.1f} GB"
        if older is None:
            yield label, "", behind
        else:
            _, theirs, memory = run_python(
                "-c", LOAD, path, root=older, RESCUESIM_CACHE=cache + "2"
            )
            behind += f" against {theirs:.0f} CPU s and {memory:.1f} GB"
            yield f"{label}, against the older checkout", f"{ours / theirs:.2f} ×", behind
        with patch.dict(os.environ, RESCUESIM_CACHE=cache):
            rows = list(road_errors(build_world(rescuesim.load_scenario(path))))
    yield from rows


def road_errors(world: World) -> Iterator[tuple[str, str, str]]:
    """The stored trips against SciPy's Dijkstra on the whole graph, which is not contracted."""
    graph = stored_graph(world.scenario, "road", world.stops("road"))
    matrix, table = adjacency(graph.edges, len(graph.xy)), world.tables["road"]
    rng, scenes, facilities = np.random.default_rng(1), world.points(), world.places.facilities
    origins = np.append(rng.choice(world.places.sites, 5), rng.choice(scenes, 100, replace=False))
    ends = np.arange(len(world.places))
    legs = graph.access[origins, None] + graph.access
    exact = legs + [dijkstra(matrix, indices=graph.node[origin])[graph.node] for origin in origins]
    error = world.costs("road", origins, ends) - exact
    plain = legs + table.lead[origins, None] + table.costs[:, table.row[origins]][table.column].T
    others = origins[:, None] != ends
    between = others & (origins[:, None] >= facilities) & (ends >= facilities)
    worst = np.abs(error[others & ~between]).max()
    yield "Its trips from a site, or to a site or hospital", "", f"off by at most {worst:.1g} min"
    for label, low, high in (
        ("", 0, np.inf),
        (", under 3 min", 0, 3),
        (", of 3 to 10 min", 3, 10),
        (", over 10 min", 10, np.inf),
    ):
        chosen = between & (exact >= low) & (exact < high)
        ours, detour = error[chosen], (plain - exact)[chosen].mean()
        yield (
            f"Its trips between scenes{label}: mean error against that without landmarks",
            f"{np.abs(ours).mean() / detour:.2f} ×",
            f"{np.abs(ours).mean():.2f} against {detour:.2f} min; bias {ours.mean():+.3f} min, "
            f"99 % within {np.quantile(np.abs(ours), 0.99):.1f}, "
            f"at most {np.abs(ours).max():.1f}; {len(ours):,} trips",
        )


def rnli(folder: Path) -> None:
    """The lifeboat files as they are, and their routes against the exact way round the land."""
    data = SHARED / "rnli"
    files = "--sites", data / "stations.csv", "--demand", data / "launches_2020.parquet"
    command("init", folder, *files, "--sea")
    command("simulate", folder, "--engine", "compiled", "--workers", 1, "--out", folder / "run")
    measure("load from the cache", "-c", LOAD, folder)
    world = build_world(rescuesim.load_scenario(folder))
    land, table = world.scenario.region.obstacles["sea"], world.tables["sea"]
    joined = joined_graph(world.scenario, "sea", world.stops("sea"))
    xy, scenes = node_xy(joined.graph), world.points()[table.joined[world.points()]]
    shapely.prepare(land)
    legs = shapely.linestrings(xy[np.array(joined.graph.edges)])
    print(f"{shapely.intersects(land, legs).sum()} of {len(legs):,} legs touch land")
    costs = world.costs("sea", world.places.sites, scenes)
    print(f"{np.isfinite(costs).any(axis=0).sum():,} of {len(world.points()):,} launches in reach")
    for rank in (0, 2):
        sites = np.argsort(costs, axis=0)[rank]
        ends = np.stack([table.snapped_xy[sites], table.snapped_xy[scenes]], axis=1)
        blocked = shapely.intersects(land, shapely.linestrings(ends))
        blocked &= np.isfinite(costs[sites, range(len(scenes))])
        excess = []
        for i in np.random.default_rng(1).choice(np.flatnonzero(blocked), 150, replace=False):
            route = nx.shortest_path(joined.graph, *joined.node[[sites[i], scenes[i]]], "km")
            length = sum(np.hypot(*(b - a)) for a, b in pairwise(xy[route]))
            excess.append(length - shortest_way_round(land, ends[i, 0], ends[i, 1], length))
        print(
            f"station {rank + 1} in order of distance: {blocked.mean():.0%} go round land; 150 of "
            f"them are too long by {np.mean(excess):.3f} km, at most {max(excess):.3f}"
        )
    at = list(world.places.ids).index
    pair = np.array([at("Padstow")]), np.array([at("Fowey")])
    straight = world.scenario.region.frame.distance(*(world.places.xy[p] for p in pair))[0]
    print(f"Padstow to Fowey: {world.costs('sea', *pair)[0, 0]:.0f} km, {straight:.0f} km apart")


if __name__ == "__main__":
    cases = {"auckland": auckland, "city": city, "rnli": rnli, "auckland-trips": auckland_trips}
    if len(sys.argv) != 2 or sys.argv[1] not in cases:
        raise SystemExit(__doc__)
    if sys.argv[1] != "city" and not SHARED.is_dir():
        raise SystemExit(
            "skipped: this data may not be redistributed, and belongs in $RESCUESIM_DATA"
        )
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RESCUESIM_CACHE"] = str(Path(scratch) / "cache")
        cases[sys.argv[1]](Path(scratch))
