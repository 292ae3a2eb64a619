"""Limits on the size of inputs. They lie well above real use, and are checked before the work."""

from scenarios.errors import InputError

FILE_BYTES = 2 * 2**30
CELLS = 60_000_000  # of one table
FACILITIES = 20_000  # in one file
DEMAND_POINTS = 2_000_000  # in one file
ROAD_NODES = 4_000_000
TRAVEL_CELLS = 500_000_000  # of one network's travel table: 4 GB
COUNT = 1_000_000_000  # any whole number with no lower limit of its own; it fits 32 bits
AMOUNT = 1e15  # any cost or weight; the solver takes larger ones for infinite
SECTIONS = 1_000  # incident classes, networks or stresses, and the effects of one stress
RECORDS = 200_000_000  # incidents that a study keeps, over all its plans and replications
JOBS = 25_000_000  # patients and supporting vehicles of one replication
OUTAGES = 10_000_000  # times off duty of a plan's vehicles in one replication
TRUCKLOADS = 2_000_000  # of one replication
WORKERS = 256  # local processes or threads, unless the machine has more cores


def within(count: float, limit: float, where: object, what: str, remedy: str) -> None:
    """Raise if there are more than `limit` of something."""
    if count > limit:
        raise InputError(
            f"{where}: {count:,.0f} {what} are over the limit of {limit:,.0f}; {remedy}"
        )
