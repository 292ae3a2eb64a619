"""The names that columns go by."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache

from scenarios.units import UNITS

_ALIASES = {
    "name": "label title station_name site_name hospital_name station hospital site",
    "lat": "latitude lat_dd lat_deg latitude_deg decimal_latitude gps_lat breite latitud",
    "lon": "longitude long lng lon_dd long_dd lon_deg longitude_deg decimal_longitude gps_lon "
    "länge longitud",
    "x": "easting x_coord x_coordinate point_x",
    "y": "northing y_coord y_coordinate point_y",
    "location": "coordinates coords position point lat_lon lat_long lat_lng geo_point",
    "geometry": "wkt geom the_geom wkt_geom shape",
    "weight": "population pop inhabitants residents calls call_count incidents demand count",
    "capacity": "max_vehicles",
    "vehicles": "vehicle_types",
    "site": "site_id station station_id base depot",
    "vehicle": "vehicle_type unit_type type",
    "count": "number quantity vehicles units",
    "class": "incident_class call_class",
    "hospital": "hospital_id hospital_name destination_hospital receiving_hospital destination",
    "transport": "transported conveyed",
    "time": "timestamp datetime date_time call_time",
    "date": "call_date incident_date",
    "from": "from_id from_node origin origin_id source start_node u",
    "to": "to_id to_node destination destination_id dest target end_node v",
    "highway": "fclass road_class road_type",
    "maxspeed": "speed_limit",
}
# Other names of quantities, which are followed by their unit.
STEMS = {
    "wind": "wind_speed",
    "visibility": "vis",
    "on_scene": "scene scene_time scene_duration on_scene_time on_scene_duration time_on_scene",
    "handover": "handover_time handover_duration",
}
_USUAL_UNITS = {"time": "min", "speed": "kn", "distance": "km", "mass": "kg"}
_FILLERS = {"on", "at", "of", "in", "time", "duration", "speed", "mean", "avg", "total"}
_OTHERS = (
    "id zone node status cost airfield airfield_min capabilities bays helipad landing oneway "
    "junction access length_m length_km time_min time_h transport casualties stage kg "
    "on_scene_min handover_min dispatch_delay_min window_start window_end "
    "wind_kn wind_ms wind_kmh visibility_km visibility_m "
    "district turnout_factor speed_factor"
)


@lru_cache(maxsize=8192)
def column_key(header: str) -> str:
    """A header without its case, spacing and brackets: "Length (m)" is `length_m`."""
    plain = unicodedata.normalize("NFKC", header).lower()
    return re.sub(r"[\s_\-()\[\]°]+", "_", plain).strip("_")


@lru_cache(maxsize=8192)
def compact(header: str) -> str:
    """A header without the breaks between its words, so that `OneWay` is `one way`."""
    return re.sub(r"[_.]", "", column_key(header))


ALIASES = {compact(name): tuple(map(compact, words.split())) for name, words in _ALIASES.items()}
KNOWN = {
    *ALIASES,
    *map(compact, _OTHERS.split()),
    *(a for names in ALIASES.values() for a in names),
}


def is_slip(column: str, header: str) -> bool:
    """Whether a header can only be one of our names, mistyped: one letter wrong or two swapped."""
    name, other = compact(column), compact(header)
    if name not in KNOWN or other in KNOWN or len(name) < 6 or name[0] != other[:1]:
        return False  # short names have innocent neighbours, such as cost and coast
    if not other.isalpha():
        return False
    short, long = sorted((name, other), key=len)
    if len(short) < len(long):
        return any(long[:i] + long[i + 1 :] == short for i in range(len(long)))
    wrong = [i for i in range(len(name)) if name[i] != other[i]]
    return len(wrong) == 1 or (len(wrong) == 2 and sorted(name) == sorted(other))


def lookalike(
    column: str, headers: list[str], dimension: str | None = None, *, loosely: bool = False
) -> str | None:
    """A header that we do not know and that may be this column, misspelt.

    With a `dimension`, the column is a quantity, whose header may end in a unit. `loosely` also
    finds a header that has the column's name among its words.
    """
    name, own = compact(column), set(_words(column))
    for header in headers:
        words, unit = _split_unit(header, dimension)
        other = "".join(words)
        if compact(header) in KNOWN and other != name:
            continue
        alike = SequenceMatcher(None, name, other).ratio() >= (0.8 if len(name) < 12 else 0.9)
        holds = loosely and (own - _FILLERS or own) <= set(words)
        if dimension and not unit:
            holds &= set(words) <= own | _FILLERS
        if alike or holds or sorted(other) == sorted(name):
            return header
    return None


def renamed(column: str, header: str, dimension: str | None) -> str:
    """The name under which a header would be read as a column. A quantity keeps its unit."""
    if dimension is None:
        return column
    unit = _split_unit(header, dimension)[1] or _USUAL_UNITS[dimension]
    return f"{column}_{unit.replace('/', '')}"


def _words(header: str) -> list[str]:
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).replace(".", "").split("_")


def _split_unit(header: str, dimension: str | None) -> tuple[list[str], str | None]:
    *words, last = _words(header)
    if dimension and words and last in UNITS[dimension]:
        return words, last
    return [*words, last], None
