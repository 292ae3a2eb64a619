"""The arrays that the twin reads and writes, and the codes in them.

A run is one `State`, which only the rules change. Minutes count from the start of the measured
time, so the warm-up is negative. Sets of vehicle types, modes or activities are bit masks.
A `slowness` is one over a factor on speed, since dividing takes longer than multiplying.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from scenarios.networks.table import Style
from sim.codes import record_type
from sim.draws.jobs import JOB
from sim.draws.orders import ORDER
from sim.records import DELIVERY

# Those who act, in the order in which they act at the same instant. Vehicles follow the first
# three in the plan's order; the calls and the outside help come last.
CONDITIONS, ROSTER, SUPPLIES, FIRST_VEHICLE = range(4)
CALLS, OUTSIDE_HELP = -2, -1  # counted from the end

GRAPH, MATRIX, DIRECT = int(Style.GRAPH), int(Style.MATRIX), int(Style.DIRECT)
LAND, SEA, AIR = range(3)
MEDIA = ("land", "sea", "air")
STAY, DMEXCLP, COMPLIANCE, PRIORITY_LIST = range(4)
RESTING, CREW_OUT = 1, 2  # the bits of a vehicle's `held`
MOVING = -2  # a free vehicle is `listed_at` a site, or else here
NEAR_SITES = 24  # how many are kept in order for each place

IDLE, RETURNING, REFUELLING, TURNOUT, TO_SCENE, ON_SCENE, TO_MEETING = range(7)
WAITING, TRANSFER, TO_HOSPITAL, QUEUED, HANDOVER, LOADING, DELIVERING, UNLOADING = range(7, 15)
BETWEEN_JOBS = 1 << IDLE | 1 << RETURNING | 1 << REFUELLING
HEADING_OUT = 1 << TURNOUT | 1 << TO_SCENE
MAY_RUN_AHEAD = HEADING_OUT | 1 << ON_SCENE | 1 << TO_HOSPITAL

UNCALLED, IN_QUEUE, ASSIGNED, RIDING, ENDED = range(5)

OPTIONS = record_type(
    floats="help_after least_turnout_factor least_head_start most_head_start "
    "radius",  # radius: of the globe, or 0 on a plane
    masks="salt",  # tells apart the sets of sites among which DMEXCLP chooses
    flags="from_base steady reserves compliance timed interrupts turnouts_differ "
    "speeds "  # whether a class or a place changes speeds
    "favours "  # whether sites have head starts
    "listed",  # whether the fleet is large enough to keep lists of its free vehicles
)
TABLE = record_type(
    floats="detour west south cells_per_km",
    ints="style waypoints first_waypoint first_cell grid_side",
    flags="exact complete",
)
# `column` and `inbound` are offsets into `costs`, and `routes` into `routes`.
# `spot` is the first place at the same point.
JOIN = record_type(floats="lead access", masks="column inbound routes", ints="row spot landmark")
WAYPOINT = record_type(floats="x y")
LINK = record_type(floats="cost back")
# On the way to one site: the cost left at a waypoint, its next link, the waypoint `near` that this
# leads to, and one `far` ahead.
ROUTE = record_type(floats="cost far_cost", ints="link near far")
PLACE = record_type(floats="x y z slowness", flags="landing airfield")
KIND = record_type(
    floats="return_slowness acceleration sigma spread handling fuel refuel busy_fraction "
    "max_trip load loading unloading",
    ints="medium patients reserve relocation first_group end_group compliance_rows "
    "first_entry end_entry",
    flags="winch fixed_wing",
)
CLASS = record_type(
    floats="target transfer slowness laden_slowness "
    "on_scene",  # the mean, which is all a dispatcher knows
    masks="modes carriers involved",
    ints="priority",
    flags="at_sea transports diverts divertible urgent handed_off interrupts",
)
# Where one type of vehicle leaves a patient for a hospital, or lands one at a harbour.
DESTINATION = record_type(floats="onward", ints="place", flags="hospital has_bays")

EPOCH = record_type(floats="start", ints="layer", flags="eases")
CONDITION = record_type(floats="pace turnout", flags="grounded")
HOSPITAL_STATE = record_type(floats="slowness", flags="closed")
# A vehicle's time off duty, or a site's loss, starts or ends; or a vehicle's `rest` falls due.
DUTY = record_type(floats="time", ints="vehicle site", flags="starts rest")
REST = record_type(floats="length latest")

CLOCK = record_type(
    floats="now horizon roster_due rest_ends slack",
    masks="steps reshuffle tickets",
    ints="epoch layer next_call next_help next_duty next_stage deliveries woken resting "
    "circumstances "  # counts the changes after which a refused job is worth offering again
    "unfinished waiting at_hospitals",  # open jobs and loads, queued jobs, queued vehicles
    flags="recheck cleared stranded orders_open",
)
VEHICLE = record_type(
    floats="outbound head_start "  # scratch, while a mission is chosen
    "located lead back_lead x y z "  # where it is, if not at a `place`
    "depart arrive length from_x from_y from_z link_cost link_back "  # its trip
    "stretch scatter used since queued_at sent_at leaves rest_ends "
    "call_off "  # its job's `stand_down`
    "busy_time off_time overtime driven",
    masks="ticket",  # its place in the order of arrivals at hospitals
    ints="kind site post slot activity off tried job partner goal destination chosen_in "
    "layer table place row back_row to origin cursor behind moves held listed_at mover "
    "crew mate "  # those who share a crew form a ring
    "next_rest rests_due",  # its rests between these have fallen due, but not begun
    flags="busy carrier spare passed_over outside measured",  # `measured`: its trip counts
)
# What a dispatch reads of every vehicle, side by side. `lead` is its post's access leg while it
# stands there free, and otherwise infinite; `activity` is a bit.
STANDING = record_type(floats="lead", ints="row activity")
PROGRESS = record_type(
    floats="queued_at wait arrived in_hospital bay_wait meeting_wait ended",
    ints="vehicle carrier destination meeting rides_with ahead behind earlier_like later_like",
    codes="status outcome mode",
    flags="relaxed onward landed abandoned",
)
QUEUE = record_type(ints="head tail cursor")
MISSION = record_type(
    floats="response hospital",
    ints="first second mode meeting destination",
    flags="meets",
)


def _array(dtype: Any, dimensions: int = 1) -> tuple[np.dtype, int]:
    return np.dtype(dtype), dimensions


class State(NamedTuple):
    """Everything about one replication of one plan."""

    # The world, shared by all runs.
    options: Annotated[Any, _array(OPTIONS)]
    tables: Annotated[Any, _array(TABLE)]
    layers: Annotated[Any, _array("i4", 2)]  # [layer, kind]: the table in force
    costs: Annotated[Any, _array("f8")]
    joins: Annotated[Any, _array(JOIN, 2)]  # [table, place]
    waypoints: Annotated[Any, _array(WAYPOINT)]
    zone_grid: Annotated[Any, _array("i2")]  # a matrix has under 8,000 zones
    link_start: Annotated[Any, _array("i4")]  # [waypoint]: its links run up to the next one's
    link_to: Annotated[Any, _array("i4")]
    links: Annotated[Any, _array(LINK)]
    routes: Annotated[Any, _array(ROUTE)]
    near_sites: Annotated[Any, _array("i8", 3)]  # [table, place, rank]; runs fill it in
    places: Annotated[Any, _array(PLACE)]
    kinds: Annotated[Any, _array(KIND)]
    classes: Annotated[Any, _array(CLASS)]
    destinations: Annotated[Any, _array(DESTINATION, 2)]  # [kind, destination]
    suitable: Annotated[Any, _array("?", 2)]  # [class, destination]
    harbours: Annotated[Any, _array("i4")]
    room: Annotated[Any, _array("f8", 2)]  # [kind, site]; the last row is for all kinds together
    covers: Annotated[Any, _array("f8", 2)]  # [site, group of demand]
    group_weight: Annotated[Any, _array("f8")]
    site_keys: Annotated[Any, _array("i8")]  # [site]: random, to hash where vehicles stand
    known_sites: Annotated[Any, _array("i8")]  # runs fill it in; see `_dmexclp_site`
    compliance: Annotated[Any, _array("i4", 3)]  # [kind, free vehicles, site]
    priority_lists: Annotated[Any, _array("i4")]  # of sites, type after type
    turnout_factor: Annotated[Any, _array("f8")]  # [site]
    preference: Annotated[Any, _array("f8", 2)]  # [class, kind]: its head start
    card: Annotated[Any, _array("i4")]  # [place]; empty without districts or run cards
    head_starts: Annotated[Any, _array("f8", 2)]  # [card, site]
    stage_start: Annotated[Any, _array("f8")]
    supplies: Annotated[Any, _array("f8", 2)]  # [stage, site]
    detours: Annotated[Any, _array("f8", 2)]  # [order, site]: 1 + road damage

    # The draws, shared by all plans.
    jobs: Annotated[Any, _array(JOB)]
    by_readiness: Annotated[Any, _array("i4")]
    turnout: Annotated[Any, _array("f8", 2)]  # [job, then order; kind]
    stand_down: Annotated[Any, _array("f4")]  # these three as in `Draws`
    errors: Annotated[Any, _array("f8")]
    first_error: Annotated[Any, _array("i2")]
    epochs: Annotated[Any, _array(EPOCH)]
    conditions: Annotated[Any, _array(CONDITION, 2)]  # [epoch, kind]
    hospital_states: Annotated[Any, _array(HOSPITAL_STATE, 2)]  # [epoch, destination]
    orders: Annotated[Any, _array(ORDER)]

    # The plan's choices.
    transfers: Annotated[Any, _array("i4")]
    built: Annotated[Any, _array("?")]  # [site]
    district: Annotated[Any, _array("i4")]  # [place]; empty if the plan assigns none
    district_sites: Annotated[Any, _array("?", 2)]  # [district, site]

    # This run's own.
    lost: Annotated[Any, _array("?")]  # [site]
    last_refused: Annotated[Any, _array("i4", 3)]  # [class, place, support]: a job, plus 1
    roster: Annotated[Any, _array(DUTY)]
    rests: Annotated[Any, _array(REST)]  # vehicle after vehicle
    clock: Annotated[Any, _array(CLOCK)]
    due: Annotated[Any, _array("f8")]  # [actor]: when it acts next
    woken: Annotated[Any, _array("i4")]  # the actors whose `due` the last step set
    woken_in: Annotated[Any, _array("i8")]  # [actor]: the step that last did so
    vehicles: Annotated[Any, _array(VEHICLE)]
    fleet: Annotated[Any, _array("i4")]  # the vehicles, type by type
    standing: Annotated[Any, _array(STANDING)]  # in the same order, at each vehicle's `slot`
    kind_start: Annotated[Any, _array("i4")]  # [kind]: where its vehicles start in `fleet`
    ready: Annotated[Any, _array("i4")]  # [kind]: how many are free, whatever the weather
    first_idle: Annotated[Any, _array("i4", 2)]  # [kind, site]; these five if the fleet is `listed`
    next_idle: Annotated[Any, _array("i4")]  # [vehicle]
    movers: Annotated[Any, _array("i4")]  # type by type, from `kind_start`
    movers_end: Annotated[Any, _array("i4")]  # [kind]
    tracks: Annotated[Any, _array("f8", 2)]  # [x, y, z at time 0 and their speeds; mover]
    known_destinations: Annotated[Any, _array("i2", 3)]  # [class, kind, place]
    progress: Annotated[Any, _array(PROGRESS)]  # [job]
    queues: Annotated[Any, _array(QUEUE)]  # [class]
    free_bays: Annotated[Any, _array("f8")]  # [destination]
    mission: Annotated[Any, _array(MISSION)]  # the best one found so far
    stock: Annotated[Any, _array("f8")]  # [site]
    wanted: Annotated[Any, _array("f8")]  # [order]
    quota: Annotated[Any, _array("f8", 2)]  # [order, site]
    deliveries: Annotated[Any, _array(DELIVERY)]
    # Scratch space, since rules allocate nothing.
    shortlist: Annotated[Any, _array("i4")]
    gaps: Annotated[Any, _array("f8")]  # [mover]
    ranking: Annotated[Any, _array("i8")]
    by_site: Annotated[Any, _array("i4")]
    by_group: Annotated[Any, _array("f8")]
    event_tree: Annotated[Any, _array("i4")]  # the event list


Record = Any  # one element of a structured array, with its fields as attributes
