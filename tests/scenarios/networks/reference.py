"""Trips on an OpenStreetMap extract, by plain means that share no code with the product.

It knows the tags that its tests and Auckland's map use. Each directed piece of road is a node of a
networkx graph, and each allowed turn an edge.
"""

import gzip
from collections import defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pyproj

KMH = {"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40}
KMH |= {"unclassified": 35, "residential": 30, "road": 30, "service": 20, "living_street": 10}
GEOD = pyproj.Geod(ellps="WGS84")


def tags_of(item):
    return {tag.get("k"): tag.get("v") for tag in item.iter("tag")}


def is_open(tags):
    keys = ("emergency", "motorcar", "motor_vehicle", "vehicle", "access")
    rule = next((tags[key] for key in keys if key in tags), "yes")
    buses = {tags.get("bus"), tags.get("psv")} & {"yes", "designated"}
    return rule not in ("no", "private") or bool(buses)


class Reference:
    """`places` are longitudes and latitudes, all of them near the largest part of the roads."""

    def __init__(self, path, places, access_kmh=20):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
            root = ElementTree.parse(stream).getroot()
        nodes = root.findall("node")
        self.at = {n.get("id"): (float(n.get("lon")), float(n.get("lat"))) for n in nodes}
        self.barriers = {n.get("id") for n in nodes if tags_of(n).get("barrier") == "bollard"}
        self.rules = defaultdict(list)
        for relation in root.findall("relation"):
            own = {member.get("role"): member.get("ref") for member in relation.iter("member")}
            self.rules[own["from"], own["via"]].append(
                (tags_of(relation)["restriction"], own["to"])
            )
        pieces = [piece for way in root.findall("way") for piece in self._pieces(way)]
        turns = self._turns(pieces)
        middle = min(max(nx.strongly_connected_components(turns), key=len))
        # A vehicle that stops on a two-way street may leave by the way that it came.
        there, back = (
            {tuple(sorted(piece[:2])) for piece in (middle, *reach(turns, middle)) if piece[4]}
            for reach in (nx.descendants, nx.ancestors)
        )
        streets = sorted(there & back)
        cuts, self.joins = self._snap(streets, places, access_kmh)
        pieces = [part for piece in pieces for part in self._split(piece, cuts)]
        self.graph = self._turns(pieces)
        for piece in pieces:
            self.graph.add_edge(("from", piece[0]), piece, weight=piece[3])
            self.graph.add_edge(piece, ("to", piece[1]), weight=0)

    def minutes(self, origin, ends):
        """From one place to several, by their positions in `places`."""
        start, leg = self.joins[origin]
        found = nx.single_source_dijkstra_path_length(self.graph, ("from", start))
        found["to", start] = 0
        return [
            leg + found.get(("to", self.joins[end][0]), np.inf) + self.joins[end][1] for end in ends
        ]

    def _pieces(self, way):
        """(tail, head, way, minutes, whether a place may join it)"""
        tags, refs = tags_of(way), [nd.get("ref") for nd in way.iter("nd")]
        kind = tags.get("highway", "")
        if kind.removesuffix("_link") not in KMH or not is_open(tags) or tags.get("area") == "yes":
            return
        limits = [int(v) for v in tags.get("maxspeed", "").split(";") if v.strip().isdigit()]
        kmh = min(limits, default=KMH[kind.removesuffix("_link")])
        implied = kind == "motorway" or tags.get("junction") == "roundabout"
        oneway = tags.get("oneway", "yes" if implied else "no")
        shut_in = any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel", "motorroad"))
        street = not shut_in and not kind.startswith("motorway")
        for a, b in pairwise(refs):
            if a != b and a in self.at and b in self.at:
                minutes = GEOD.inv(*self.at[a], *self.at[b])[2] / 1000 / kmh * 60
                if oneway != "-1":
                    yield a, b, way.get("id"), minutes, street
                if oneway not in ("yes", "true", "1"):
                    yield b, a, way.get("id"), minutes, street

    def _turns(self, pieces):
        graph, leaving, beside = nx.DiGraph(), defaultdict(list), defaultdict(set)
        for piece in pieces:
            leaving[piece[0]].append(piece)
            beside[piece[0]].add(piece[1])
            beside[piece[1]].add(piece[0])
        for piece in pieces:
            came, here, way = piece[:3]
            onward = [p for p in leaving[here] if here not in self.barriers or p[1] == came]
            for rule, to in self.rules[way, here]:
                onward = [p for p in onward if (p[2] == to) == rule.startswith("only")]
            if len(beside[here]) == 2:
                onward = [p for p in onward if p[1] != came] or onward
            graph.add_weighted_edges_from((piece, p, p[3]) for p in onward)
        return graph

    def _snap(self, streets, places, access_kmh):
        """Try every street, in metres east and north of each place."""
        ends = np.array([[self.at[a], self.at[b]] for a, b in streets])
        cuts, joins = defaultdict(set), []
        for lon, lat in places:
            steps = [GEOD.inv(lon, lat, lon + x, lat + y)[2] / 1e-4 for x, y in 1e-4 * np.eye(2)]
            offset = ends - [lon, lat]
            offset[..., 0] *= np.cos(np.radians(lat + offset[..., 1] / 2)) / np.cos(np.radians(lat))
            a, b = (offset * steps).transpose(1, 0, 2)
            share = (-(a * (b - a)).sum(axis=1) / ((b - a) ** 2).sum(axis=1).clip(1e-12)).clip(0, 1)
            best = np.hypot(*(a + share[:, None] * (b - a)).T).argmin()
            street, t = streets[best], float(share[best])
            point = ends[best, 0] + t * (ends[best, 1] - ends[best, 0])
            node = street[int(t)] if t in (0, 1) else (street, t)
            cuts[street] |= {t} - {0, 1}
            joins.append((node, GEOD.inv(lon, lat, *point)[2] / 1000 / access_kmh * 60))
        return cuts, joins

    @staticmethod
    def _split(piece, cuts):
        a, b, way, minutes, street = piece
        key = tuple(sorted((a, b)))
        stops = [(key[0], 0), *(((key, t), t) for t in sorted(cuts.get(key, ()))), (key[1], 1)]
        for (u, s), (v, t) in pairwise(stops if a == key[0] else stops[::-1]):
            yield u, v, way, minutes * abs(t - s), street
