"""Small OpenStreetMap extracts, drawn in kilometres."""

import warnings

import numpy as np
import pyproj

import rescuesim
from scenarios.world import build_world


def tag_xml(tags):
    pairs = (tag.split("=") for tag in tags.split())
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs)


class Sketch:
    """Roads at 30 km/h unless tagged otherwise, so that a kilometre takes 2 minutes."""

    def __init__(self, toy, origin=(10, 45)):
        self.toy, self.nodes, self.node_tags, self.ways, self.relations = toy, {}, {}, [], []
        self._plane = pyproj.Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], datum="WGS84")
        toy.set(crs=None, networks__road={"map": "roads.osm"}, vehicles__ambulance__speed=None)

    def lonlat(self, point):
        return self._plane(1000 * point[0], 1000 * point[1], inverse=True)

    def node(self, point, tags=""):
        ref = self.nodes.setdefault(tuple(point), len(self.nodes) + 1)
        self.node_tags[ref] = self.node_tags.get(ref, "") + tag_xml(tags)
        return ref

    def way(self, *points, tags="", kind="highway=residential"):
        refs = "".join(f'<nd ref="{self.node(point)}"/>' for point in points)
        self.ways.append(refs + tag_xml(f"{kind} {tags}"))
        return len(self.ways)

    def restriction(self, tags, origins, via, ends):
        """`via` is a point, or a list of ways."""
        members = [("way", way, "from") for way in np.atleast_1d(origins)]
        if isinstance(via, list):
            members += [("way", way, "via") for way in via]
        else:
            members += [("node", self.node(via), "via")]
        members += [("way", way, "to") for way in np.atleast_1d(ends)]
        text = "".join(f'<member type="{t}" ref="{ref}" role="{r}"/>' for t, ref, r in members)
        self.relations.append(text + tag_xml(f"type=restriction {tags}"))

    def xml(self):
        items = [
            '<node id="{}" lon="{:.7f}" lat="{:.7f}">{}</node>'.format(
                ref, *self.lonlat(point), self.node_tags[ref]
            )
            for point, ref in self.nodes.items()
        ]
        for kind, texts in (("way", self.ways), ("relation", self.relations)):
            items += [f'<{kind} id="{n}">{text}</{kind}>' for n, text in enumerate(texts, start=1)]
        return '<osm version="0.6">' + "\n".join(items) + "</osm>"

    def place(self, sites, demand):
        self.toy.write("roads.osm", self.xml())
        for role, points in (("sites", sites), ("demand", demand)):
            rows = [dict(zip(("lon", "lat"), self.lonlat(p), strict=True)) for p in points]
            self.toy.write(f"{role}.csv", [{"id": f"{role[0]}{i}"} | r for i, r in enumerate(rows)])
        return self.toy

    def trips(self, site, *demand, **keys):
        """Minutes from one site to each point."""
        self.toy.set(**{f"networks__road__{key}": value for key, value in keys.items()})
        return trips(self.place([site], demand))[0].tolist()


def quiet_world(toy):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rescuesim.InputWarning)
        return build_world(toy.load())


def trips(toy):
    world = quiet_world(toy)
    return world.minutes("ambulance", world.places.sites, world.points())
