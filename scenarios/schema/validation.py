"""Turns a scenario file's keys into `Settings`, or into a list of every problem with them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from scenarios.errors import InputError, suggest
from scenarios.schema.incidents import LAND_MODES, SEA_MODES
from scenarios.schema.models import Model, Models
from scenarios.schema.settings import FORMAT, Settings
from scenarios.units import YEAR

MAX_YEARS = 200
MAX_INCIDENTS = 20_000_000  # in one replication: about 5 GB
_NETWORK_HINT = 'give map, matrix, edges, land or detour, or kind = "air", "sea" or "straight"'


def validate(keys: Mapping[str, Any], file: str) -> Settings:
    """The settings that `keys` describe. `file` names their origin in messages."""
    version = keys.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{file}: format {version} is newer than this release; upgrade rescuesim")
    try:
        settings = Settings.model_validate(keys)
    except ValidationError as error:
        problems = [explain(detail) for detail in error.errors()]
    else:
        problems = list(unknown_names(settings)) or list(_conflicts(settings))
    if problems:
        raise InputError(*(f"{file}: {problem}" for problem in dict.fromkeys(problems)))
    return settings


def validate_model(model: str, keys: Mapping[str, Any]) -> Model:
    """A siting model's options, given with no scenario."""
    try:
        return Models.model_validate({model: keys}).named(model)
    except ValidationError as error:
        problems = (explain({**one, "loc": ("models", *one["loc"])}) for one in error.errors())
        raise InputError(*(p.replace(f"models.{model}.", "option ", 1) for p in problems)) from None


def key_path(detail: Mapping[str, Any]) -> list[Any]:
    """Where in the file one of pydantic's errors lies."""
    path = list(detail["loc"])
    return path[:2] + path[3:] if path[:1] == ["networks"] else path  # without the network's kind


def explain(detail: Mapping[str, Any], root: type[BaseModel] = Settings) -> str:
    """One of pydantic's errors, as the key at fault and the remedy."""
    path = key_path(detail)
    key = ".".join(str(part) for part in path)
    match detail["type"]:
        case "extra_forbidden":
            return f"{key}: unknown key; {suggest(str(path[-1]), keys_beside(detail, root))}"
        case "missing":
            return f"{key}: missing; add " + (f"format = {FORMAT}" if key == "format" else "it")
        case "union_tag_not_found" | "union_tag_invalid":
            return f"{key}: cannot tell what kind of network this is; {_NETWORK_HINT}"
        case "value_error":
            return f"{key}: {detail['ctx']['error']}"
        case "model_type":
            keys = ", ".join(keys_beside({"loc": (*detail["loc"], "")}, root)[:4])
            return f"{key}: should be a table in {{braces}}, with keys such as {keys}"
        case "float_parsing" if str(detail["input"]).rstrip().endswith("%"):
            return f"{key}: should be a bare number, not {detail['input']!r}; write 0.15 for 15 %"
    message = detail["msg"].replace("Input should", "should").replace("Tuple should", "should")
    message = message.replace("valid tuple", "list in [brackets]").replace(" after validation", "")
    message, given = message.replace("valid dictionary", "table in {braces}"), detail["input"]
    return f"{key}: {message}" + ("" if isinstance(given, dict | list) else f", not {given!r}")


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The section classes that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for inner in get_args(annotation) for section in sections_in(inner)]


def keys_beside(detail: Mapping[str, Any], section: type[BaseModel] = Settings) -> list[str]:
    """The keys allowed in the table where an error lies, skipping the names that the user chose."""
    kind = detail["loc"][2:3] and detail["loc"][2]
    parts = iter(key_path(detail)[:-1])
    for part in parts:
        field = fields_by_key(section).get(part)
        options = sections_in(field.annotation) if field else []
        if field and str(field.annotation).startswith("dict["):
            next(parts, None)
        if len(options) > 1:
            options = [s for s in options if kind in get_args(s.model_fields["kind"].annotation)]
        section = options[0] if options else section
    return list(fields_by_key(section))


def fields_by_key(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """A section's fields under the keys that a file uses, which may have hyphens."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def unknown(key: str, names: Iterable[str], known: Iterable[str], what: str) -> Iterator[str]:
    """A problem for each of `names`, given at `key`, that is not among the `known`."""
    known = list(known)
    for name in names:
        if name not in known:
            yield f"{key}: there is no {what} '{name}'; {suggest(name, known)}"


def unknown_names(settings: Settings) -> Iterator[str]:
    """A problem for each name that no section defines."""
    rescuers, dispatch, what = settings.rescuers(), settings.dispatch, "rescue vehicle type"
    for name, vehicle in settings.vehicles.items():
        key = f"vehicles.{name}.network"
        yield from unknown(key, [vehicle.network], settings.networks, "network")
    for name, incidents in settings.incidents.items():
        yield from unknown(f"incidents.{name}.vehicles", incidents.vehicles or (), rescuers, what)
        yield from unknown(f"incidents.{name}.support", incidents.support, rescuers, what)
    yield from unknown("dispatch.reserve", dispatch.reserve, rescuers, what)
    yield from unknown("dispatch.relocation", dispatch.relocation, rescuers, what)
    if dispatch.outside_help:
        classes = dispatch.outside_help.classes or ()
        yield from unknown("dispatch.outside_help.classes", classes, settings.incidents, "class")


def _conflicts(settings: Settings) -> Iterator[str]:
    for name in settings.vehicles:
        yield from (f"vehicles.{name}.{problem}" for problem in _vehicle_conflicts(settings, name))
    for name in settings.incidents:
        yield from (f"incidents.{name}.{problem}" for problem in _class_conflicts(settings, name))
    if not settings.incidents and not settings.relief:
        yield "incidents: nothing happens; add an [incidents.NAME] section, or [relief]"
    if settings.relief and len(settings.rescuers()) == len(settings.vehicles):
        yield "relief: no vehicle type has a load; give the trucks one"
    if settings.relief and len(settings.places.demand) != 1:
        yield "places.demand: relief deliveries need exactly one file of points"
    for name, stage in settings.relief.stages.items() if settings.relief else ():
        if not stage.start < (stage.end or settings.run.duration) <= settings.run.duration:
            yield f"relief.stages.{name}: it must start, then end, within run.duration; adjust them"
    span = settings.run.duration + 2 * settings.run.warmup
    calls = span * sum(incidents.rate for incidents in settings.incidents.values())
    if span > MAX_YEARS * YEAR:
        yield f"run.duration: with its warm-up it is over {MAX_YEARS} years; shorten it"
    elif calls > MAX_INCIDENTS:
        yield (
            f"run.duration: one replication would hold {calls:,.0f} incidents, over the limit of "
            f"{MAX_INCIDENTS:,}; check the rates, or shorten it and add replications"
        )


def _vehicle_conflicts(settings: Settings, name: str) -> Iterator[str]:
    vehicle = settings.vehicles[name]
    network, given = settings.networks[vehicle.network], vehicle.model_fields_set
    if network.in_km and vehicle.speed is None:
        yield f"speed: missing; network '{vehicle.network}' measures distance, so add one"
    if not network.in_km:
        for key in sorted(given & {"speed", "range", "cost_per_km"}):
            remedy = "use speed_factor" if key == "speed" else "remove it"
            yield f"{key}: network '{vehicle.network}' measures time, not distance; {remedy}"
    if vehicle.fixed_wing and network.medium != "air":
        yield "fixed_wing: only aircraft have wings; put it on an air network"
    if vehicle.load is None:
        for key in sorted(given & {"loading", "unloading", "cost_per_km"}):
            yield f"{key}: applies to relief trucks only; add a load, or remove it"


def _class_conflicts(settings: Settings, name: str) -> Iterator[str]:
    incidents, at_sea = settings.incidents[name], settings.at_sea(name)
    where, modes = ("at sea", SEA_MODES) if at_sea else ("on land", LAND_MODES)
    if not settings.demand_sources(name):
        yield "places: missing; add it, or places.demand"
    if not settings.responders(name):
        yield f"vehicles: no vehicle type can respond {where}; add one"
    for vehicle in [*settings.responders(name), *incidents.support]:
        if settings.medium(vehicle) == ("land" if at_sea else "sea"):
            yield f"vehicles: '{vehicle}' cannot reach incidents {where}; remove it, or set `at`"
    yield from unknown("prefer", incidents.prefer, settings.responders(name), "responding type")
    yield from unknown("modes", incidents.modes or (), modes, f"mode {where} called")
    needs_hospital = not at_sea or "harbour" in (incidents.modes or ())
    if incidents.transport and needs_hospital and settings.places.hospitals is None:
        yield "transport: there is no hospital to go to; add places.hospitals, or set it to 0"
    if "transshipment" in (incidents.modes or ()) and settings.places.transfers is None:
        yield "modes: transshipment needs meeting points; add places.transfers"
