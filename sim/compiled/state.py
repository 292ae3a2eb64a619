"""The arrays that a run reads and writes, and the codes in them.

Both engines hold one `Run` and change it only through the rules. Minutes count from the start of
the measured time, so the warm-up is negative. Sets of vehicle types or modes are bit masks.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from scenarios.schema.incidents import LAND_MODES, SEA_MODES

NONE = -1

# Those who act, in the order in which they act at the same instant. Vehicles follow the first
# three in the plan's order; the calls and the outside help come last.
CONDITIONS, ROSTER, SUPPLIES, FIRST_VEHICLE = range(4)
CALLS, OUTSIDE_HELP = -2, -1  # counted from the end

LAND, SEA, AIR = range(3)
MEDIA = ("land", "sea", "air")
STAY, DMEXCLP, COMPLIANCE = range(3)

MODES = LAND_MODES + SEA_MODES
GROUND, BY_AIR, COMBINED, TRANSSHIPMENT, BY_SEA, WINCH, VIA_HARBOUR = range(7)

ACTIVITIES = (
    *("idle", "returning", "refuelling", "turnout", "to_scene", "on_scene", "to_meeting"),
    *("waiting", "transfer", "to_hospital", "queued", "handover", "loading", "delivering"),
    "unloading",
)
IDLE, RETURNING, REFUELLING, TURNOUT, TO_SCENE, ON_SCENE, TO_MEETING = range(7)
WAITING, TRANSFER, TO_HOSPITAL, QUEUED, HANDOVER, LOADING, DELIVERING, UNLOADING = range(7, 15)

UNCALLED, IN_QUEUE, ASSIGNED, RIDING, ENDED = range(5)

# From best to worst: an incident takes the worst outcome of its casualties.
OUTCOMES = ("treated", "hospital", "harbour", "outside", "no_hospital", "unserved", "not_sent")
TREATED, IN_HOSPITAL, LANDED, OUTSIDE, NO_HOSPITAL, UNSERVED, NOT_SENT = range(7)


def _record(
    *, floats: str = "", masks: str = "", ints: str = "", codes: str = "", flags: str = ""
) -> np.dtype:
    groups = (floats, "f8"), (masks, "i8"), (ints, "i4"), (codes, "i1"), (flags, "?")
    return np.dtype([(name, code) for names, code in groups for name in names.split()], align=True)


OPTIONS = _record(
    floats="radius help_after",  # radius: of the globe, or 0 on a plane
    flags="from_base steady reserves compliance timed manual",
)
TABLE = _record(
    floats="detour west south cells_per_km",
    ints="style first_waypoint first_cell",
    flags="exact complete",
)
# `column` and `inbound` are offsets into `costs`, and `leaps` into `leaps`.
# `spot` is the first place at the same point.
JOIN = _record(floats="lead access", masks="column inbound leaps", ints="row spot")
WAYPOINT = _record(floats="x y")
LINK = _record(floats="cost back")
# On the way to one site: the cost left at a waypoint, its next link, the waypoint `near` that this
# leads to, and one `far` ahead.
LEAP = _record(floats="cost far_cost", ints="link near far")
PLACE = _record(floats="x y z", flags="landing airfield")
KIND = _record(
    floats="return_factor acceleration sigma handling fuel refuel busy_fraction "
    "load loading unloading",
    ints="medium patients reserve relocation first_group end_group compliance_rows",
    flags="winch fixed_wing",
)
CLASS = _record(
    floats="target on_scene transfer",  # on_scene: the mean, which is all a dispatcher knows
    masks="modes carriers involved",
    ints="priority",
    flags="at_sea transports diverts divertible urgent handed_off",
)
# A door is where one type of vehicle leaves a patient for a hospital, or lands one at a harbour.
DOOR = _record(floats="onward", ints="place", flags="hospital has_bays")

# A job is one vehicle's errand. An incident is the jobs from `lead` up to `end`: its casualties,
# then its supporting vehicles.
JOB = _record(
    floats="call ready on_scene handover scatter",
    masks="kinds",
    ints="place category lead end",
    flags="transport support",
)
EPOCH = _record(floats="start", ints="layer", flags="eases")
CONDITION = _record(floats="pace turnout", flags="grounded")
WARD = _record(floats="slowness", flags="closed")
DUTY = _record(floats="time", ints="vehicle change")
ORDER = _record(floats="release lapse opens scatter", ints="place")

CLOCK = _record(
    floats="now horizon",
    masks="steps reshuffle",
    ints="epoch layer next_call next_help next_duty next_stage deliveries woken "
    "unfinished waiting at_doors",  # jobs not ended, jobs in the queue, vehicles queued for a bay
    flags="recheck cleared stranded orders_open",
)
VEHICLE = _record(
    floats="outbound "  # scratch, while a mission is chosen
    "located lead back_lead x y z "  # where it is, if not at a `place`
    "depart arrive length from_x from_y from_z link_cost link_back "  # its trip
    "stretch used since queued_at busy_time off_time overtime",
    ints="kind site home slot activity off job partner goal door door_epoch layer table "
    "place row back_row previous to origin cursor behind",
    flags="busy carrier spare passed_over",
)
# What a dispatch reads of every vehicle, side by side. `lead` is its home's access leg while it
# stands there free, and otherwise infinite; `activity` is a bit.
POST = _record(floats="lead", ints="row activity")
PROGRESS = _record(
    floats="queued_at wait arrived in_hospital bay_wait meeting_wait ended",
    ints="vehicle carrier door meeting rides_with ahead behind",
    codes="status outcome mode endings",
    flags="relaxed onward landed abandoned",
)
QUEUE = _record(ints="head tail cursor")
MISSION = _record(
    floats="response hospital",
    ints="first second mode meeting door",
    flags="meets",
)
DELIVERY = _record(floats="kg loaded arrived distance", ints="vehicle order")


def _array(dtype: Any, dimensions: int = 1) -> tuple[np.dtype, int]:
    return np.dtype(dtype), dimensions


class Run(NamedTuple):
    """Everything about one replication of one plan."""

    # The world, shared by all runs.
    options: Annotated[Any, _array(OPTIONS)]
    tables: Annotated[Any, _array(TABLE)]
    layers: Annotated[Any, _array("i4", 2)]  # [layer, kind]: the table in force
    costs: Annotated[Any, _array("f8")]
    joins: Annotated[Any, _array(JOIN, 2)]  # [table, place]
    waypoints: Annotated[Any, _array(WAYPOINT)]
    zone_grid: Annotated[Any, _array("i4")]
    link_start: Annotated[Any, _array("i4")]  # [waypoint]: its links run up to the next one's
    link_to: Annotated[Any, _array("i4")]
    links: Annotated[Any, _array(LINK)]
    leaps: Annotated[Any, _array(LEAP)]
    places: Annotated[Any, _array(PLACE)]
    kinds: Annotated[Any, _array(KIND)]
    classes: Annotated[Any, _array(CLASS)]
    doors: Annotated[Any, _array(DOOR, 2)]  # [kind, door]
    suitable: Annotated[Any, _array("?", 2)]  # [class, door]
    transfers: Annotated[Any, _array("i4")]
    harbours: Annotated[Any, _array("i4")]
    room: Annotated[Any, _array("f8", 2)]  # [kind, site]; the last row is for all kinds together
    covers: Annotated[Any, _array("f8", 2)]  # [site, group of demand]
    group_weight: Annotated[Any, _array("f8")]
    site_keys: Annotated[Any, _array("i8")]  # [site]: random, to hash where vehicles stand
    known_sites: Annotated[Any, _array("i8")]  # the only one that runs write; see `_dmexclp_site`
    compliance: Annotated[Any, _array("i4", 3)]  # [kind, free vehicles, site]
    stage_start: Annotated[Any, _array("f8")]
    supplies: Annotated[Any, _array("f8", 2)]  # [stage, site]
    detours: Annotated[Any, _array("f8", 2)]  # [order, site]: 1 + road damage

    # The draws, shared by all plans.
    jobs: Annotated[Any, _array(JOB)]
    by_readiness: Annotated[Any, _array("i4")]
    turnout: Annotated[Any, _array("f8", 2)]  # [job, then order; kind]
    epochs: Annotated[Any, _array(EPOCH)]
    conditions: Annotated[Any, _array(CONDITION, 2)]  # [epoch, kind]
    wards: Annotated[Any, _array(WARD, 2)]  # [epoch, door]
    orders: Annotated[Any, _array(ORDER)]

    # This run's own.
    roster: Annotated[Any, _array(DUTY)]
    clock: Annotated[Any, _array(CLOCK)]
    due: Annotated[Any, _array("f8")]  # [actor]: when it acts next
    woken: Annotated[Any, _array("i4")]  # the actors whose `due` the last step set
    woken_in: Annotated[Any, _array("i8")]  # [actor]: the step that last did so
    vehicles: Annotated[Any, _array(VEHICLE)]
    fleet: Annotated[Any, _array("i4")]  # the vehicles, type by type
    posts: Annotated[Any, _array(POST)]  # in the same order; a vehicle's `slot` is its position
    kind_start: Annotated[Any, _array("i4")]  # [kind]: where its vehicles start in `fleet`
    ready: Annotated[Any, _array("i4")]  # [kind]: how many are on duty and without work
    known_doors: Annotated[Any, _array("i2", 3)]  # [class, kind, place]: see `best_door`
    progress: Annotated[Any, _array(PROGRESS)]  # [job]
    queues: Annotated[Any, _array(QUEUE)]  # [class]
    free_bays: Annotated[Any, _array("f8")]  # [door]
    mission: Annotated[Any, _array(MISSION)]  # the best one found so far
    stock: Annotated[Any, _array("f8")]  # [site]
    wanted: Annotated[Any, _array("f8")]  # [order]
    quota: Annotated[Any, _array("f8", 2)]  # [order, site]
    deliveries: Annotated[Any, _array(DELIVERY)]
    # Scratch space, since rules allocate nothing.
    shortlist: Annotated[Any, _array("i4")]
    by_site: Annotated[Any, _array("i4")]
    by_group: Annotated[Any, _array("f8")]
    contest: Annotated[Any, _array("i4")]  # the compiled engine's event list


Record = Any  # one element of a structured array, with its fields as attributes
