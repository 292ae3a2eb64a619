"""The files that describe a region, and the sections of a scenario that name them."""

from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np
import shapely

from scenarios.drafts.document import Document
from scenarios.drafts.guesses import absolute_source, located_table
from scenarios.errors import InputError, Problems, warn
from scenarios.frame import Frame
from scenarios.networks.open_space import reach_open_space
from scenarios.networks.table import Stops
from scenarios.places import id_column
from scenarios.readers import land_mask
from scenarios.readers.files import read_table
from scenarios.readers.road_maps import map_format
from scenarios.readers.shapes import Shapes, read_polygons, read_shapes
from scenarios.readers.table import Table
from scenarios.schema.base import Source
from scenarios.schema.networks import SeaNetwork
from scenarios.schema.settings import FORMAT
from scenarios.sources import TableLike

DETOUR = 1.3  # assumed where there are no roads


@dataclass(frozen=True, eq=False)
class RegionFiles:
    """What `init` and `calibrate` are given, beside the incidents."""

    sites: Table
    hospitals: Table | None
    roads: Source | None
    land: Source | None
    sea: bool
    crs: str | None
    inland: tuple[str, ...] = ()  # the sites that were dropped
    rivers: bool = False  # whether the world's rivers bring some site onto the water

    @property
    def network(self) -> str:
        """The name of its one network."""
        return "sea" if self.sea else "road"

    @property
    def site_ids(self) -> list[str]:
        """The sites' ids."""
        return self.sites.ids(id_column(self.sites)).tolist()


def region_files(
    sites: TableLike,
    hospitals: TableLike | None,
    roads: TableLike | nx.Graph | None,
    land: TableLike | None,
    sea: bool,
    crs: str | None,
) -> RegionFiles:
    """Read the files, with every problem at once."""
    sea = sea or land is not None
    if roads is not None and sea:
        raise InputError("a first scenario has either roads or the sea; add the other to it after")
    problems, tables = Problems(), {}
    for role, file in (("sites", sites), ("hospitals", hospitals)):
        with problems:
            if file is not None:
                tables[role] = located_table(absolute_source(role, file), crs)
                read_shapes(tables[role], crs)
    with problems:
        road_map = None if roads is None else absolute_source("roads", roads)
        if road_map and road_map.data is None:
            map_format(Path(road_map.file))
        coast = None if land is None else absolute_source("land", land)
    problems.raise_any()
    return RegionFiles(tables["sites"], tables.get("hospitals"), road_map, coast, sea, crs)


def without_inland_sites(files: RegionFiles, demand: Shapes) -> RegionFiles:
    """At sea, drop the sites from which no vessel could start, by name and with a warning."""
    if not files.sea:
        return files
    sites = read_shapes(files.sites, files.crs)
    assert sites is not None
    frame = Frame.around(files.crs, [sites, demand])
    xy = np.vstack([_points(frame, shapes) for shapes in (sites, demand)])
    if files.land:
        land = frame.outline(read_polygons(read_table(files.land, Path()), files.crs), xy)
    else:
        land = land_mask.world_land(frame, xy, "networks.sea")
    if land.is_empty:
        return files
    stops = Stops(xy, np.full(len(xy), ""), np.ones(len(xy), dtype=bool), len(files.sites))
    limit = SeaNetwork(kind="sea").max_snap
    afloat = reach_open_space(land, stops, frame, None, limit)[2][: len(files.sites)]
    if not afloat.all() and not files.land:
        land = land_mask.world_land(frame, xy, "networks.sea", rivers=True)
        upriver = reach_open_space(land, stops, frame, None, limit)[2][: len(files.sites)]
        if upriver.sum() > afloat.sum():
            files, afloat = replace(files, rivers=True), upriver
    if afloat.all():
        return files
    if not afloat.any():
        raise InputError(f"{files.sites.file}: no site is near the water; check its coordinates")
    inland = tuple(np.array(files.site_ids)[~afloat].tolist())
    warn(
        f"{files.sites.file}: {', '.join(inland)} lie over {limit:g} km from any water on the map, "
        "so the scenario drops them; to keep them, draw their rivers as its waterways"
    )
    header = files.sites.header(str(files.sites.key(id_column(files.sites))))
    drop = files.sites.source.drop
    source = files.sites.source.model_copy(
        update={"drop": drop | {header: drop.get(header, ()) + inland}}
    )
    return replace(files, sites=replace(files.sites.where(afloat), source=source), inland=inland)


def _points(frame: Frame, shapes: Shapes) -> np.ndarray:
    return shapely.get_coordinates(shapely.point_on_surface(frame.project(shapes)))


def write_head(doc: Document, files: RegionFiles, name: str, assumptions: list[str]) -> None:
    """The top-level keys."""
    doc.set("format", FORMAT)
    doc.set("name", name)
    doc.set("crs", files.crs, "of x,y columns")
    if files.inland:
        lost = f"The map shows no water at {', '.join(files.inland)}, so no vessel is based there."
        assumptions = [*assumptions, lost]
    doc.set("assumptions", assumptions, "shown with every result; delete each as you settle it")
    credits = [land_mask.CREDIT] if files.sea and not files.land else []
    if files.roads and files.roads.data is None and Path(files.roads.file).is_file():
        is_osm = map_format(Path(files.roads.file)) not in (None, "graphml")
        credits += ["Roads © OpenStreetMap contributors (ODbL)"] * is_osm
    doc.set("credits", credits or None)


def write_region(doc: Document, files: RegionFiles, demand: Source) -> None:
    """The places and the network."""
    doc.section("places")
    doc.set("sites", files.sites.source, "where vehicles may stand")
    doc.set("demand", demand, "where incidents arise")
    doc.set("hospitals", files.hospitals and files.hospitals.source, "where patients go")
    doc.section("networks", files.network)
    if files.land:
        doc.set("land", files.land, "routes go round these polygons")
    elif files.sea:
        doc.set("land_mask", True, "routes go round the world's coasts")
        doc.set("world_rivers", files.rivers or None, "assumed: the larger rivers are navigable")
    elif files.roads:
        doc.set("map", files.roads)
        doc.set("speeds", {"residential": "30 km/h"}, "by road class", active=False)
        doc.set("access_speed", "20 km/h", "between a place and its nearest road")
    else:
        doc.set("detour", DETOUR, "assumed: trips are this much longer than a straight line")
    if files.inland:
        doc.set("waterways", "rivers.geojson", "lines from the sea to inland places", active=False)
