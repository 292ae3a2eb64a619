"""What a scenario's keys leave to be assumed, and which defaults they make harmless."""

from collections.abc import Iterator

from scenarios.notes import ANY_FILE, Column, Notes, listing
from scenarios.plausibility import weather_matters, weather_users
from scenarios.readers.weather import WeatherSeries
from scenarios.region import Region
from scenarios.schema.base import Section, Source
from scenarios.schema.settings import Settings
from scenarios.units import DAY


def notes_on_keys(settings: Settings, region: Region, weather: WeatherSeries | None) -> Notes:
    """The notes that follow from the keys alone."""
    notes = Notes(moot=set(_moot_columns(settings, region, weather)))
    notes.assumptions = dict.fromkeys(_assumptions(settings, weather))
    if settings.weather and not weather_matters(settings):
        text = "the weather, since no vehicle has max_wind, min_visibility or slowdowns"
        notes.left_out[text] = None
    if any(network.kind == "matrix" for network in settings.networks.values()):
        for table in (places.table for places in region.all_places()):
            if not table.has("zone") and not table.is_mapped("zone"):
                notes.absent[table.label, "zone"] = "the id, in the matrix"
    # A column that a siting model is told to read is not a stray one in the other studies.
    models = (getattr(settings.models, name) for name in settings.models.model_fields_set)
    named = {text for model in models for text in _texts(model)}
    notes.used = {(file, column) for file, _ in region.notes.headers for column in named}
    return notes


def _assumptions(settings: Settings, weather: WeatherSeries | None) -> Iterator[str]:
    lacking: dict[str, list[str]] = {"turnout": [], "on_scene": [], "handover": []}
    for name in settings.rescuers() if settings.incidents else ():
        lacking["turnout"] += [name] * ("turnout" not in settings.vehicles[name].model_fields_set)
    for name, incidents in settings.incidents.items():
        for key in ("on_scene", "handover") if incidents.transport else ("on_scene",):
            lacking[key] += [name] * (key not in incidents.model_fields_set)
    if keys := [f"{key} ({', '.join(names)})" for key, names in lacking.items() if names]:
        yield f"No time is given for {listing(keys, 'or')}, so it is taken as 0"
    for name, incidents in settings.incidents.items():
        if incidents.survival:
            yield f"Survival ({name}) is not observed, but estimated by {incidents.survival.basis}"
    stated = ["transport" in own.model_fields_set for own in settings.incidents.values()]
    if settings.places.hospitals and stated and not any(stated):
        yield "No class has the key transport, so nobody goes to hospital unless a trace says so"
    for quantity, key in (("wind", "mean_wind"), ("visibility", "median_visibility")):
        users = weather_users(settings, quantity)
        if users and not weather and not getattr(settings.weather, key, None):
            yield f"No {quantity} is given, so the limits of {listing(users)} on it never apply"
    if weather and weather.period < settings.run.duration:
        yield f"{weather.file}: it covers {weather.period / DAY:.3g} d, and is repeated after that"
    if weather and weather.stays_utc:
        yield f"{weather.file}: there is no run.timezone, so its UTC is taken as the local clock"


def _moot_columns(
    settings: Settings, region: Region, weather: WeatherSeries | None
) -> Iterator[Column]:
    """Columns whose absence needs no word, since nothing in this scenario would depend on them."""
    vehicles = settings.vehicles
    has_wings = any(vehicle.fixed_wing for vehicle in vehicles.values())
    has_rotors = any(settings.medium(n) == "air" and not v.fixed_wing for n, v in vehicles.items())
    matters = {"airfield": has_wings, "airfield_min": has_wings, "vehicles": len(vehicles) > 1}
    matters |= {"landing": has_rotors, "helipad": has_rotors, "weight": bool(settings.incidents)}
    matters["bays"] = any(incidents.handover.expected for incidents in settings.incidents.values())
    yield from ((ANY_FILE, column) for column, does in matters.items() if not does)
    on_land = {layer.table.label for layer in region.demand if not layer.at_sea}
    for places in region.all_places():
        if places.table.label not in on_land:
            yield places.table.label, "landing"
    for quantity in ("wind", "visibility"):
        if weather and not weather_users(settings, quantity):
            yield ANY_FILE, quantity


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Section) and not isinstance(value, Source):
        yield from _texts(dict(value))
    elif isinstance(value, dict):
        for inner in value.values():
            yield from _texts(inner)
