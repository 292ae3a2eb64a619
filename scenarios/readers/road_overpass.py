"""Rewrites what the Overpass API returns as plain OpenStreetMap XML.

Overpass can give JSON, and can put coordinates on a way's or a relation's members instead of
listing the nodes. osmium reads neither.
"""

import io
import json
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from scenarios.errors import InputError

Element = dict[str, Any]  # as in Overpass's JSON
_FIRST_NEW_ID = 2**40  # above every id that OpenStreetMap has given out


def plain_xml(text: str, path: Path) -> bytes:
    """The nodes, ways and relations in Overpass's JSON or XML, each once and in order."""
    try:
        text = text.lstrip()
        document = json.loads(text) if text.startswith("{") else _from_xml(text)
        if "error" in (remark := str(document.get("remark", ""))):
            raise InputError(f"{path}: the query was cut short ({remark}); run it again")
        return "".join(_Extract(document["elements"]).xml()).encode()
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, ElementTree.ParseError) as error:
        raise InputError(f"{path}: not valid OpenStreetMap ({error}); export it again") from None


def _from_xml(text: str) -> dict[str, Any]:
    document: dict[str, Any] = {"elements": []}
    for _, item in ElementTree.iterparse(io.StringIO(text)):
        if item.tag == "remark":
            document["remark"] = (item.text or "").strip()
        elif item.tag in ("node", "way", "relation"):
            element = {"type": item.tag, **item.attrib, **_points(item)}
            element["tags"] = {tag.attrib["k"]: tag.attrib["v"] for tag in item.iterfind("tag")}
            element["members"] = [m.attrib | _points(m) for m in item.iterfind("member")]
            document["elements"].append(element)
            item.clear()
    return document


def _points(item: ElementTree.Element) -> dict[str, Any]:
    points = [point.attrib for point in item.iterfind("nd")]
    refs = [point["ref"] for point in points if "ref" in point]
    return {"nodes": refs, "geometry": [point if "lat" in point else None for point in points]}


class _Extract:
    """Elements by id. A point that comes without an id is known by its position."""

    def __init__(self, elements: list[Element]) -> None:
        self.positions: dict[int, tuple[float, float]] = {}
        self.items: dict[str, dict[int, Element]] = {"node": {}, "way": {}, "relation": {}}
        for element in (e for e in elements if e["type"] in self.items):
            self._add(element["type"], element["id"], element)
        for relation in self.items["relation"].values():
            for member in relation.get("members", ()):
                if member.get("geometry") or "lat" in member:
                    self._add(member["type"], member["ref"], member)
        for ref, node in self.items["node"].items():
            self._place(ref, node)
        for way in self.items["way"].values():
            for ref, point in zip(way.get("nodes", ()), way.get("geometry", ()), strict=False):
                self._place(int(ref), point)
        self._at = {position: ref for ref, position in self.positions.items()}
        self._new_ids = count(_FIRST_NEW_ID)
        for way in self.items["way"].values():
            way["nodes"] = way.get("nodes") or list(map(self._id_at, way.get("geometry", ())))

    def _add(self, kind: str, ref: Any, element: Element) -> None:
        known = self.items[kind].setdefault(int(ref), {})
        known |= {key: value for key, value in element.items() if not known.get(key)}

    def _place(self, ref: int, point: Element | None) -> None:
        if point and "lat" in point:
            self.positions[ref] = float(point["lon"]), float(point["lat"])

    def _id_at(self, point: Element | None) -> int:
        ref = next(self._new_ids)
        if point:
            ref = self._at.setdefault((float(point["lon"]), float(point["lat"])), ref)
            self._place(ref, point)
        return ref

    def xml(self) -> Iterator[str]:
        yield '<osm version="0.6">'
        for ref in sorted(self.positions, key=_osmium_order):
            (lon, lat), tags = self.positions[ref], _tags(self.items["node"].get(ref, {}))
            yield f'<node id="{ref}" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>'
        for ref in sorted(ways := self.items["way"], key=_osmium_order):
            nodes = "".join(f'<nd ref="{int(node)}"/>' for node in ways[ref]["nodes"])
            yield f'<way id="{ref}">{nodes}{_tags(ways[ref])}</way>'
        for ref in sorted(relations := self.items["relation"], key=_osmium_order):
            members = "".join(
                f'<member type={quoteattr(m["type"])} ref="{int(m["ref"])}" '
                f"role={quoteattr(m.get('role', ''))}/>"
                for m in relations[ref].get("members", ())
            )
            yield f'<relation id="{ref}">{members}{_tags(relations[ref])}</relation>'
        yield "</osm>"


def _osmium_order(ref: int) -> tuple[bool, int]:
    return ref > 0, abs(ref)


def _tags(element: Element) -> str:
    tags = element.get("tags", {}).items()
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(str(value))}/>" for key, value in tags)
