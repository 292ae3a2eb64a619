"""Sets up the state in which a run of one plan begins."""

import numpy as np

from scenarios.feasibility import assigned_sites, built_sites, usable_transfers
from scenarios.plan import Plan
from sim.buffers import repeated
from sim.codes import NONE, filled, on_ticks
from sim.compiled import state
from sim.compiled.conditions import pack_conditions
from sim.compiled.packing import Arrays, pack_rules
from sim.compiled.state import State
from sim.compiled.travel_packing import pack_travel
from sim.draws.sizes import expected_truckloads
from sim.model import Draws, Model
from sim.records import DELIVERY

LARGE_FLEET = 40
_UNSTARTED = filled(
    state.PROGRESS,
    1,
    **dict.fromkeys(("arrived", "in_hospital"), np.inf),
    **dict.fromkeys(("mode", "vehicle", "carrier", "destination", "meeting", "rides_with"), NONE),
    **dict.fromkeys(("earlier_like", "later_like"), NONE),
)


def start(model: Model, plan: Plan, draws: Draws) -> State:
    """A run about to begin, with the plan's vehicles at their sites."""
    shared = _world(model) | _replication(model, draws)
    left, rests = model.remaining(plan), model.rests(plan, draws)
    fleet, roster = _fleet(model, left, shared), _roster(model, plan, draws, rests)
    fleet["rests"] = _rests(fleet["vehicles"], rests)
    _link_crews(fleet["vehicles"], model.crews(plan))
    own = _empty_state(model, shared, len(fleet["vehicles"])) | {"roster": roster}
    own["due"] = _first_steps(shared, roster, len(fleet["vehicles"]))
    own["clock"]["roster_due"] = roster["time"][0] if len(roster) else np.inf
    choices = _choices(model, plan, shared) | _depots(model, left)
    choices["options"]["listed"] = _is_large(fleet["kind_start"], len(model.site_number))
    return State(**(shared | fleet | own | choices))


def _is_large(kind_start: np.ndarray, sites: int) -> bool:
    """Whether looking at the nearest sites finds a vehicle sooner than looking at them all."""
    return bool(np.diff(kind_start).max() >= max(LARGE_FLEET, sites / 4))


def _world(model: Model) -> Arrays:
    if "compiled" not in model.prepared_travel:
        model.prepared_travel["compiled"] = pack_travel(model.world, model.layers)
    if "compiled" not in model.prepared:
        model.prepared["compiled"] = pack_rules(model.world, model.stress)
    return model.prepared_travel["compiled"] | model.prepared["compiled"]


def _replication(model: Model, draws: Draws) -> Arrays:
    # Models that differ only in the vehicles that they lose may share their draws.
    key = (
        "compiled",
        model.stress.slowdowns,
        model.stress.hospitals,
        model.stress.roads.layer.tobytes(),
    )
    if key not in draws.prepared:
        draws.prepared[key] = pack_conditions(model.world, draws, model.stress) | {
            "jobs": draws.jobs,
            "turnout": draws.turnout,
            "orders": draws.orders,
            "stand_down": draws.stand_down.astype("f4"),
            "errors": draws.errors,
            "first_error": draws.first_error.astype("i2"),
            "by_readiness": np.argsort(draws.jobs["ready"], kind="stable").astype("i4"),
        }
    return draws.prepared[key]


def _fleet(model: Model, plan: Plan, shared: Arrays) -> Arrays:
    counts, kinds = np.array([row.count for row in plan.rows], dtype=int), len(model.kind_number)
    site = np.repeat([model.site_number[row.site] for row in plan.rows], counts).astype(int)
    kind = np.repeat([model.kind_number[row.vehicle] for row in plan.rows], counts).astype(int)
    table, fleet = shared["layers"][0, kind], np.argsort(kind, kind="stable").astype("i4")
    vehicles = filled(
        state.VEHICLE,
        len(site),
        kind=kind,
        table=table,
        slot=np.argsort(fleet),
        stretch=1.0,
        listed_at=NONE,
        located=-np.inf,
        rest_ends=-np.inf,
        **dict.fromkeys(("site", "post", "place"), site),
        **dict.fromkeys(
            ("job", "partner", "to", "back_row", "destination", "tried", "call_off"), NONE
        ),
    )
    posts = shared["joins"][table[fleet], site[fleet]]
    kind_start = np.searchsorted(kind[fleet], range(kinds + 1)).astype("i4")
    return {
        "vehicles": vehicles,
        "fleet": fleet,
        "standing": filled(state.STANDING, len(fleet), lead=posts["access"], row=posts["row"]),
        "kind_start": kind_start,
        "movers_end": kind_start[:-1].copy(),
        "ready": np.bincount(kind, minlength=kinds).astype("i4"),
    }


def _rests(vehicles: np.ndarray, rests: list[np.ndarray]) -> np.ndarray:
    """All rests, vehicle after vehicle. Points each vehicle to its first."""
    if not rests:
        return np.empty(0, state.REST)
    vehicles["next_rest"] = vehicles["rests_due"] = np.cumsum([0, *map(len, rests[:-1])])
    _, length, latest = np.concatenate(rests).T
    return filled(state.REST, len(length), length=length, latest=latest)


def _link_crews(vehicles: np.ndarray, crews: np.ndarray) -> None:
    vehicles["crew"] = crews
    for crew in range(crews.max(initial=NONE) + 1):
        mates = np.flatnonzero(crews == crew)
        vehicles["mate"][mates] = np.roll(mates, 1)


def _empty_state(model: Model, shared: Arrays, vehicles: int) -> Arrays:
    jobs, classes, places = (len(shared[name]) for name in ("jobs", "classes", "places"))
    actors, sites = state.FIRST_VEHICLE + vehicles + 2, len(model.site_number)
    calendar, layer = model.calendar, shared["epochs"]["layer"][0]
    return {
        "clock": filled(
            state.CLOCK,
            1,
            now=calendar.first,
            horizon=calendar.horizon,
            rest_ends=np.inf,
            layer=layer,
            unfinished=jobs,
        ),
        "woken": np.zeros(actors, "i4"),
        "woken_in": np.zeros(actors, "i8"),
        "shortlist": np.zeros(2 * vehicles + 1, "i4"),
        "first_idle": np.full((len(model.kind_number), sites), NONE, "i4"),
        "next_idle": np.zeros(vehicles, "i4"),
        "movers": np.zeros(vehicles, "i4"),
        "tracks": np.zeros((6, vehicles)),
        "gaps": np.zeros(vehicles),
        "ranking": np.zeros(state.NEAR_SITES, "i8"),
        "known_destinations": np.zeros((classes, len(model.kind_number), places), "i2"),
        "progress": repeated(_UNSTARTED, jobs),
        "queues": filled(state.QUEUE, classes, head=NONE, tail=NONE, cursor=NONE),
        "last_refused": np.zeros((classes, places, 2), "i4"),
        "free_bays": shared["free_bays"].copy(),
        "lost": np.zeros(sites, "?"),
        "mission": np.zeros(1, state.MISSION),
        "by_site": np.zeros(sites, "i4"),
        "by_group": np.zeros(len(shared["group_weight"])),
        "event_tree": np.zeros(2 << (actors - 3).bit_length(), "i4"),
    }


def _roster(model: Model, plan: Plan, draws: Draws, rests: list[np.ndarray]) -> np.ndarray:
    """When vehicles go off and on duty, sites are lost and regained, and rests fall due."""
    off, lost = model.time_off(plan, draws), model.lost_sites
    if not (off or lost or rests):
        return np.empty(0, state.DUTY)
    parts = [span.ravel() for span in (*off, *lost.values())]
    changes = sum(map(len, parts))
    parts += [own[:, 0] for own in rests]
    sizes, times = [len(part) for part in parts], np.concatenate(parts)
    vehicle = np.repeat([*range(len(off)), *[NONE] * len(lost), *range(len(rests))], sizes)
    site = np.repeat([*[NONE] * len(off), *lost, *[NONE] * len(rests)], sizes)
    order = np.argsort(times, kind="stable")
    return filled(
        state.DUTY,
        len(times),
        time=times[order],
        vehicle=vehicle[order],
        site=site[order],
        starts=order % 2 == 0,  # starts and ends alternate
        rest=order >= changes,
    )


def _first_steps(shared: Arrays, roster: np.ndarray, vehicles: int) -> np.ndarray:
    due = np.full(state.FIRST_VEHICLE + vehicles + 2, np.inf)
    if len(shared["epochs"]) > 1:
        due[state.CONDITIONS] = shared["epochs"]["start"][1]
    if len(roster):
        due[state.ROSTER] = roster["time"][0]
    if len(shared["stage_start"]):
        due[state.SUPPLIES] = shared["stage_start"][0]
    if len(shared["jobs"]):
        due[state.CALLS] = shared["jobs"]["ready"][shared["by_readiness"][0]]
        due[state.OUTSIDE_HELP] = due[state.CALLS] + shared["options"]["help_after"][0]
    return on_ticks(due)


def _choices(model: Model, plan: Plan, shared: Arrays) -> Arrays:
    """What the plan holds beside its vehicles: transfer points, open sites and assignments."""
    world, sites = model.world, len(model.site_number)
    choices = {
        "options": shared["options"].copy(),
        "transfers": world.places.transfers[usable_transfers(world, plan)].astype("i4"),
        "built": np.ones(sites, "?"),
        "district": np.empty(0, "i4"),
        "district_sites": np.empty((0, sites), "?"),
    }
    if world.settings.dispatch.relocation:
        choices["built"] = built_sites(world, plan)
        # What is remembered of DMEXCLP's choices holds only among the same sites.
        salt = np.bitwise_xor.reduce(shared["site_keys"][~choices["built"]])
        choices["options"]["salt"] = salt
    if assigned := assigned_sites(world, plan):
        districts = {own: d for d, own in enumerate(dict.fromkeys(assigned.values()))}
        choices["district"] = np.full(len(world.places), NONE, "i4")
        choices["district"][list(assigned)] = [districts[own] for own in assigned.values()]
        choices["district_sites"] = np.array(
            [[s in own for s in model.site_number] for own in districts]
        )
    return choices


def _depots(model: Model, plan: Plan) -> Arrays:
    """The relief orders' state, with room for as many deliveries as there can be."""
    world, relief, sites = model.world, model.world.scenario.relief, len(model.site_number)
    wanted, quota, trips = np.empty(0), np.empty((0, sites)), 0
    if relief:
        wanted = relief.demand[model.order_stage, model.order_point]
        quota = np.full((len(wanted), sites), 0.0 if plan.shipments else np.inf)
        stages = np.array(relief.stages)[model.order_stage]
        points = world.places.ids[world.points()][model.order_point]
        for sent in plan.shipments:
            order = (stages == sent.stage) & (points == sent.point)
            quota[order, model.site_number[sent.site]] += sent.kg
        # A trip is full, or else it uses up an order, a quota or a depot's stock.
        trips = int(expected_truckloads(world)) + 1
        trips += len(wanted) + len(plan.shipments) + relief.stock.size
    deliveries = np.zeros(trips, DELIVERY)
    return {"stock": np.zeros(sites), "wanted": wanted, "quota": quota, "deliveries": deliveries}
