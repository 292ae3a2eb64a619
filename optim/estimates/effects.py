"""The scenario with its later effects switched off, for breaking down a formula's error."""

from collections.abc import Iterator
from typing import Any

from scenarios.scenario import Scenario
from scenarios.world import World
from sim.coverage import sent_to

# Switched on in this order, after the real routes and the mean delays. Each effect is what
# removing these keys takes away. A `*` stands for every name.
EFFECTS = {
    "varying delays": (),
    "busy vehicles and queues": (),
    "demand peaks": (
        *(f"incidents.*.by_{period}" for period in ("hour", "weekday", "month")),
        "networks.*.speed_by_hour",
        "vehicles.*.turnout_by_hour",
    ),
    "weather and shifts": (
        "weather",
        *(f"vehicles.*.{key}" for key in ("daylight_only", "winter_turnout", "shifts")),
        *(f"vehicles.*.{key}" for key in ("maintenance", "breakdowns", "servicing", "unavailable")),
        "shifts",
    ),
    "handovers": ("incidents.*.modes",),
}


def stages(world: World) -> Iterator[tuple[str, Scenario | None]]:
    """Each effect, and the scenario with it and those before it; None if it changes nothing.

    The first stage has no queue only if the plan's vehicles are multiplied: see `breakdown`.
    """
    scenario, names = world.scenario, list(EFFECTS)
    for position, name in enumerate(names):
        later = [key for effect in names[position + 1 :] for key in present(scenario, effect)]
        changes = switched_off(scenario, later)
        if name == "varying delays":
            changes |= _without_work(world)
        absent = (
            not _delays_vary(scenario)
            if position == 0
            else position > 1 and not present(scenario, name)
        )
        yield name, None if absent else scenario.with_values(changes) if changes else scenario


def present(scenario: Scenario, effect: str) -> list[str]:
    """The scenario's keys that belong to an effect."""
    keys = []
    for pattern in EFFECTS[effect]:
        section, _, key = pattern.partition(".*.")
        if not key:
            keys += [section] * (section in scenario.keys)
            continue
        keys += [
            f"{section}.{name}.{key}"
            for name, own in scenario.keys.get(section, {}).items()
            if key in own
        ]
    return keys


def switched_off(scenario: Scenario, keys: list[str]) -> dict[str, Any]:
    """The changes that remove some keys. Plans and sites name shifts, so those last all day."""
    changes: dict[str, Any] = dict.fromkeys(keys)
    if "shifts" in changes:
        all_day = {"start": "00:00", "end": "00:00"}
        changes["shifts"] = dict.fromkeys(scenario.settings.shifts, all_day)
    return changes


def _delays_vary(scenario: Scenario) -> bool:
    vehicles, classes = scenario.settings.vehicles.values(), scenario.settings.incidents.values()
    delays = [*(vehicle.turnout for vehicle in vehicles), *(c.dispatch_delay for c in classes)]
    return any(delay.dist != "constant" for delay in delays) or any(
        v.travel_sigma or v.travel_spread for v in vehicles
    )


def _without_work(world: World) -> dict[str, Any]:
    """The same types only drive out and back, and always start from their sites."""
    settings = world.settings
    changes: dict[str, Any] = {f"vehicles.{name}.refuel": None for name in settings.vehicles}
    for name in settings.incidents:
        keys: dict[str, Any] = dict.fromkeys(
            ("on_scene", "transport", "support", "casualties", "prefer")
        )
        keys |= {"vehicles": sent_to(world, name), "at": "sea" if settings.at_sea(name) else "land"}
        changes |= {f"incidents.{name}.{key}": value for key, value in keys.items()}
    return changes | {"dispatch": {"policy": "from-base"}}
