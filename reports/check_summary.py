"""What `check` writes into its summary."""

from typing import TypedDict

LONG_SNAP = 0.5  # km between a place and its network


class Part(TypedDict):
    """A part of a network that has no way to the others and back, and holds some places."""

    number: int  # from 1, the largest first
    road_km: float | None
    sites: int
    places: int
    demand: float  # its share of the calls that have a use for the network


class NetworkSummary(TypedDict):
    """`mean_lead` and `max_lead` are the costs from places to the waypoints that trips start at."""

    kind: str
    unit: str
    waypoints: int
    mean_lead: float
    max_lead: float
    parts: list[Part]  # older results lack it


class Reach(TypedDict):
    """The shares of a class's calls that some site could reach at all, and in time."""

    reachable: float
    within_target: float


class CheckFigures(TypedDict):
    """The keys that a checked scenario adds to the head of the summary, once it can be read.

    Every check also adds `problems`, a list of texts.
    """

    networks: dict[str, NetworkSummary]
    classes: dict[str, Reach]
