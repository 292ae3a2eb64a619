"""Which network a type of vehicle moves on, as far as its name tells."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from scenarios.drafts.guesses import words
from scenarios.errors import InputError, suggest

NETWORKS = ("road", "air", "sea")
SPEEDS = {"road": "45 km/h", "air": "220 km/h", "sea": "25 kn"}  # where nothing is known
TURNOUTS = {"road": "1 min", "air": "5 min", "sea": "10 min"}
# Whole words, tried in this order: an air ambulance flies, and an ambulance boat sails.
_NAMES = {
    "air": r"air|heli|helo|hems|rth|heli[ck]opt[a-z]*|helimed|[a-z]*copter|chopper|rotor"
    r"[a-z]*|[a-z]*hubschrauber|elicottero|aircraft|(air|aero|sea)?plane|wing|drone|uav",
    "sea": r"[a-z]*bo[ao]t|vessel|ship|hovercraft|cutter|tug|rh?ib|alb|ilb|marine|bateau|lancha",
    "road": r"ambulance|car|van|truck|engine|pump|[a-z]*(bike|cycle)|road|ground",
}
_CARS = {"car", "van", "truck", "unit", "support", "bike"}  # a HEMS car drives, as does an air unit


def named_network(name: str) -> str | None:
    """The network that a name implies, if any."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    own = [word.removesuffix("s") if word != "hems" else word for word in words(plain)]
    found = [key for key, known in _NAMES.items() if any(re.fullmatch(known, w) for w in own)]
    if found[:1] == ["air"] and _CARS & set(own):
        return "road" if _CARS & set(own) - {"unit", "support"} else None
    return found[0] if found else None


def type_name(label: str) -> str:
    """A log's label as the name of a type."""
    return re.sub(r"\W+", "_", label.lower())


def chosen_networks(given: Iterable[tuple[str, object]]) -> dict[str, str]:
    """The values of the option `vehicle`, checked."""
    for name, network in (chosen := dict(given)).items():
        if network not in NETWORKS or not name:
            raise InputError(
                f"--vehicle {name}={network}: give a type's name and its network, as in "
                f"helicopter=air; {suggest(str(network), NETWORKS)}"
            )
    return {name: str(network) for name, network in chosen.items()}


def networks_of(
    types: Iterable[str], chosen: Mapping[str, str], sea: bool, roads: bool
) -> dict[str, str]:
    """Each type's network: as chosen, or as its name implies, or else that of the files."""
    types, wanted = list(types), {type_name(name): own for name, own in chosen.items()}
    for name in chosen:
        if type_name(name) not in map(type_name, types):
            raise InputError(f"--vehicle {name}: no file names this type; {suggest(name, types)}")
    told = {name: wanted.get(type_name(name)) or named_network(name) for name in types}
    usual = "sea" if sea and not roads else "road"
    networks = {name: own or usual for name, own in told.items()}
    if usual == "sea" and "sea" not in networks.values():  # then even an "ambulance" is afloat
        afloat = [n for n in types if networks[n] == "road" and type_name(n) not in wanted]
        networks |= dict.fromkeys(afloat, "sea")
    return networks
