"""The words for a calibration's test."""

MEASURE_NAMES = {
    "dispatch_to_arrival": "Dispatch to arrival",
    "call_to_arrival": "Call to arrival",
    "nearest_first": "Nearest station first",
    "share_of_calls": "Share of the calls",
}
GROUPS = {
    "area": "By area",
    "neighbourhood": "By neighbourhood",
    "unaided": "By neighbourhood, without the factors of places and stations",
    "hour": "By hour",
    "class": "By class",
    "station": "By station",
    "median": "At the median",
    "p90": "At the 90th percentile",
}


def is_time(measure: str) -> bool:
    """Whether a measure is in minutes, rather than a share."""
    return measure in ("dispatch_to_arrival", "call_to_arrival")


def amount(measure: str, value: float | None) -> str:
    """An error of a measure, with its unit."""
    if value is None:
        return "–"
    return f"{value:.2f} min" if is_time(measure) else f"{100 * value:.1f} points"
