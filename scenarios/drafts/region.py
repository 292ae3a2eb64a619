"""The files that describe a region, and the sections of a scenario that name them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

from scenarios.drafts.document import Document
from scenarios.drafts.guesses import absolute_source, located_table
from scenarios.drafts.road_files import road_keys
from scenarios.drafts.vehicle_types import networks_of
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
    roads: Mapping[str, Any]  # the keys of their network, if there are any
    land: Source | None
    sea: bool
    crs: str | None
    inland: tuple[str, ...] = ()  # the sites that were dropped
    rivers: bool = False  # whether the world's rivers bring some site onto the water
    types: Mapping[str, str] = field(default_factory=dict)  # each vehicle type's network

    @property
    def network(self) -> str:
        """The name of the first vehicle type's network, or else of the one in the files."""
        return next(iter(self.types.values()), "sea" if self.sea and not self.roads else "road")

    @property
    def target(self) -> str:
        """The response target that is assumed."""
        return "10 min" if self.network == "road" else "30 min"

    def in_km(self, network: str) -> bool:
        """Whether a network measures distance, rather than a map's minutes."""
        return network != "road" or not self.roads or self.roads.get("measure") == "distance"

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
    problems, tables = Problems(), {}
    for role, file in (("sites", sites), ("hospitals", hospitals)):
        with problems:
            if file is not None:
                tables[role] = located_table(absolute_source(role, file), crs)
                read_shapes(tables[role], crs)
    with problems:
        road_map = {} if roads is None else road_keys(roads)
        coast = None if land is None else absolute_source("land", land)
    problems.raise_any()
    return RegionFiles(tables["sites"], tables.get("hospitals"), road_map, coast, sea, crs)


def with_types(files: RegionFiles, names: Iterable[str], chosen: Mapping[str, str]) -> RegionFiles:
    """The files with these vehicle types, each on its network. `chosen` is the user's word."""
    types = networks_of(names, chosen, files.sea, bool(files.roads))
    for network, given in (("road", files.roads), ("sea", files.sea)):
        if given and network not in types.values():
            warn(
                f"the {network} map is not used, since no vehicle type moves on it; if one does, "
                f"give --vehicle {next(iter(types))}={network}"
            )
    if not files.sea and (afloat := [name for name, own in types.items() if own == "sea"]):
        warn(
            f"'{afloat[0]}' is taken as a vessel, and sails straight over any land; give --sea or "
            f"--land for the coasts, or --vehicle {afloat[0]}=road if it drives"
        )
    roads, sea = files.roads if "road" in types.values() else {}, "sea" in types.values()
    return replace(files, types=types, roads=roads, sea=files.sea and sea)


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
    # A site that may host another kind of vehicle needs no water.
    vessels = {name for name, network in files.types.items() if network == "sea"}
    dry = np.array(
        [bool(set(own or files.types) - vessels) for own in files.sites.words("vehicles")]
    )
    afloat = reach_open_space(land, stops, frame, None, limit)[2][: len(files.sites)] | dry
    if not afloat.all() and not files.land:
        land = land_mask.world_land(frame, xy, "networks.sea", rivers=True)
        upriver = reach_open_space(land, stops, frame, None, limit)[2][: len(files.sites)] | dry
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
    roads = files.roads.get("map")
    if roads and roads.data is None and Path(roads.file).is_file():
        is_osm = map_format(Path(roads.file)) not in (None, "graphml")
        credits += ["Roads © OpenStreetMap contributors (ODbL)"] * is_osm
    doc.set("credits", credits or None)


def write_region(doc: Document, files: RegionFiles, demand: Source) -> None:
    """The places and the networks."""
    doc.section("places")
    doc.set("sites", files.sites.source, "where vehicles may stand")
    doc.set("demand", demand, "where incidents arise")
    doc.set("hospitals", files.hospitals and files.hospitals.source, "where patients go")
    for network in dict.fromkeys(files.types.values()):
        doc.section("networks", network)
        {"road": _write_roads, "sea": _write_sea, "air": _write_air}[network](doc, files)


def _write_roads(doc: Document, files: RegionFiles) -> None:
    if not files.roads:
        doc.set("detour", DETOUR, "assumed: trips are this much longer than a straight line")
        return
    for key, value in files.roads.items():
        doc.set(key, value)
    if "speeds" not in files.roads:
        doc.set("speeds", {"residential": "30 km/h"}, "by road class", active=False)
    if "access_speed" not in files.roads:
        doc.set("access_speed", "20 km/h", "between a place and its nearest road")


def _write_sea(doc: Document, files: RegionFiles) -> None:
    if files.land:
        doc.set("land", files.land, "routes go round these polygons")
    elif files.sea:
        doc.set("land_mask", True, "routes go round the world's coasts")
        doc.set("world_rivers", files.rivers or None, "assumed: the larger rivers are navigable")
    else:
        doc.set("kind", "sea", "assumed: no land is in the way")
    if files.inland:
        doc.set("waterways", "rivers.geojson", "lines from the sea to inland places", active=False)


def _write_air(doc: Document, _files: RegionFiles) -> None:
    doc.set("kind", "air", "assumed: straight legs, with a landing anywhere")
