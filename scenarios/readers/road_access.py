"""OpenStreetMap's rules for who may drive where: access, one-way streets, barriers and turns.

Each rule reads the lower-case tags of one way, node or relation. With `emergency`, the vehicle
has the rights of an emergency vehicle and of a bus, beside those of a car.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from enum import IntEnum

from scenarios.readers.road_tags import BACKWARD, BOTH, FORWARD, NEITHER, direction, is_set

Tags = Mapping[str, str]

CAR = ("motorcar", "motor_vehicle", "vehicle")  # the most specific decides
BUS = ("bus", "psv")
_MODES = ("emergency", *BUS, *CAR)
_BUS_LANES = ("busway", "busway:left", "busway:right")
_SIDES = {FORWARD: "forward", BACKWARD: "backward"}

ACCESS_KEYS = (*_MODES, "access")
ONEWAY_KEYS = ("oneway", *(f"oneway:{mode}" for mode in _MODES))
WAY_KEYS = ("highway", "junction", "service", "impassable", "smoothness", *ONEWAY_KEYS)
WAY_KEYS += (*ACCESS_KEYS, *(f"{key}:{side}" for key in ACCESS_KEYS for side in _SIDES.values()))
WAY_KEYS += ("motorroad", "expressway", "bridge", "tunnel", "location", *_BUS_LANES)
FERRY_KEYS = ("foot", "bicycle", "hgv")
BARRIER_KEYS = ("barrier", "bollard", "kerb", "locked", *ACCESS_KEYS)

_INVITED = {"yes", "designated", "permissive", "destination", "official"}
_OPEN = _INVITED | {"customers", "delivery", "permit", "discouraged", "public", "residents"}
_SPECIAL = {"psv", "bus", "emergency"}
_CLOSED = {"no", "private", "agricultural", "forestry", "military"} | _SPECIAL
_NEVER_DRIVEN = {"construction", "proposed", "steps", "elevator", "bus_guideway"}
_BUS_TRAPS = {"bus_trap", "sump_buster"}
_BLOCKS = {"block", "bollard", "chain", "debris", "jersey_barrier", "log", "planter", "rope"}
_BLOCKS |= {"cycle_barrier", "motorcycle_barrier", "kissing_gate", "wicket_gate", "horse_stile"}
_BLOCKS |= {"stile", "turnstile", "full-height_turnstile", "tank_trap", "ditch", "barrier_board"}
_BLOCKS |= {"fence", "wall", "hedge", "guard_rail", "retaining_wall", "cable_barrier"} | _BUS_TRAPS


class Entry(IntEnum):
    """Where a place may join a road."""

    NOWHERE = 0
    DEAD_END = 1  # of a bridge, tunnel or ferry route
    ANYWHERE = 2


def _values(cell: str) -> set[str]:
    return set(re.split(r"\s*;\s*", cell))


def _verdict(tags: Tags, keys: Iterable[str], side: str, emergency: bool) -> bool | None:
    """What the first of the keys with a known value says; None if there is no such key."""
    for key in keys:
        values = _values(tags.get(f"{key}:{side}") or tags.get(key, ""))
        if values & _OPEN or (emergency and values & _SPECIAL):
            return True
        if values & _CLOSED:
            return False
    return None


def _invited(tags: Tags, keys: Iterable[str], side: str = "") -> bool:
    cell = next(filter(None, (tags.get(f"{key}:{side}") or tags.get(key) for key in keys)), "")
    return bool(_values(cell) & _INVITED)


def _oneway(tags: Tags, modes: Iterable[str]) -> int:
    stated = next(filter(None, (tags.get(f"oneway:{mode}") for mode in modes)), None)
    return direction(
        stated or tags.get("oneway", ""), tags.get("highway", ""), tags.get("junction", "")
    )


def drivable(tags: Tags, emergency: bool, closed_classes: Collection[str]) -> int:
    """The directions in which a way can be driven. Tags may open one of the `closed_classes`."""
    kind = tags.get("highway", "")
    is_road = kind not in closed_classes
    if is_set(tags.get("impassable", "")) or tags.get("smoothness") == "impassable":
        return NEITHER
    if (not is_road and kind in _NEVER_DRIVEN) or (not emergency and _for_emergencies(tags)):
        return NEITHER
    own = ("emergency",) if emergency else ()
    found = NEITHER
    for way, side in _SIDES.items():
        if emergency and (tags.get(f"emergency:{side}") or tags.get("emergency")) == "no":
            continue
        as_car = is_road and _verdict(tags, (*CAR, "access"), side, emergency) is not False
        as_car |= _invited(tags, CAR[:2], side) and not is_road
        as_car |= emergency and (_invited(tags, own, side) or _for_emergencies(tags))
        as_bus = emergency and (as_car or kind == "busway" or _invited(tags, BUS, side))
        if as_car:
            found |= way & _oneway(tags, (*own, *CAR))
        if as_bus:
            found |= way & _oneway(tags, (*own, *BUS, *CAR))
        if emergency and any(tags.get(f"{mode}:{side}") in _INVITED for mode in (*own, *BUS)):
            found |= way  # a lane of its own, even against a one-way rule
    has_contraflow = any(tags.get(key, "").startswith("opposite") for key in _BUS_LANES)
    return BOTH if emergency and found and has_contraflow else found


def _for_emergencies(tags: Tags) -> bool:
    return tags.get("service") == "emergency_access"


def carries_cars(tags: Tags) -> bool:
    """Whether a ferry takes vehicles. One that speaks only of walkers and cyclists does not."""
    stated = any(tags.get(key) for key in ACCESS_KEYS if key != "access")
    return stated or tags.get("hgv") == "yes" or not (tags.get("foot") or tags.get("bicycle"))


def entry(tags: Tags) -> Entry:
    """Where a vehicle can leave a way for a place beside it."""
    kind = tags.get("highway", "")
    is_fenced = any(is_set(tags.get(key, "")) for key in ("motorroad", "expressway"))
    if kind.startswith("motorway") or is_fenced:
        return Entry.NOWHERE
    enclosed = is_tunnel(tags.get("tunnel", "")) or tags.get("location") == "underground"
    if enclosed or kind == "ferry" or is_set(tags.get("bridge", "")):
        return Entry.DEAD_END
    return Entry.ANYWHERE


def is_tunnel(tunnel: str) -> bool:
    """Whether a `tunnel` tag puts a road under the ground."""
    return is_set(tunnel) and tunnel not in ("building_passage", "culvert")


def blocks(tags: Tags, emergency: bool) -> bool:
    """Whether the barrier on a node stops the vehicle."""
    kind = tags.get("barrier", "")
    if not is_set(kind):
        return False
    if emergency and (tags.get("emergency") == "no" or _invited(tags, ["emergency"])):
        return tags["emergency"] == "no"
    if emergency and _invited(tags, BUS) and kind not in _BUS_TRAPS:
        return False
    if is_set(tags.get("locked", "")):
        return True
    if (verdict := _verdict(tags, (*CAR, "access"), "", emergency)) is not None:
        return not verdict
    if tags.get("bollard") == "rising":
        return not emergency
    return bool(_values(kind) & _BLOCKS) or (kind == "kerb" and tags.get("kerb") == "raised")


def turn_rule(tags: Tags, emergency: bool) -> str:
    """The restriction that binds the vehicle, such as `no_left_turn`; empty if none does."""
    exempt = _MODES if emergency else CAR
    if _values(tags.get("except", "")) & set(exempt):
        return ""
    modes = ("emergency", *CAR) if emergency else CAR
    general = tags.get("restriction", "")
    if (only_for := tags.get("type", "").partition(":")[2]) and only_for not in modes:
        general = ""  # the older form, as in type=restriction:hgv
    rule = next(filter(None, (tags.get(f"restriction:{mode}") for mode in modes)), general)
    return rule if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") else ""


def opposite(directions: int) -> int:
    """The same directions, as seen from the other end."""
    return directions if directions in (BOTH, NEITHER) else BOTH - directions
