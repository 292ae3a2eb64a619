"""Relief deliveries: which truck carries how much to whom."""

import math

from sim.codes import EXACT, NONE
from sim.compiled.native import rule
from sim.compiled.rules.agenda import begin, begin_trip, is_free, on_tick, set_busy
from sim.compiled.rules.candidates import fuel_left
from sim.compiled.rules.rests import move_crew
from sim.compiled.rules.travel import leg, minutes, minutes_in, set_scatter, start_trip
from sim.compiled.state import DELIVERING, LOADING, RETURNING, UNLOADING, Record, State

_NEGLIGIBLE = 1e-6  # kg; less than this is rounding, not goods


@rule
def serve_orders(run: State) -> None:
    """Load trucks for the open orders in turn, each time the one that would arrive first."""
    now, run.clock[0].orders_open = run.clock[0].now, False
    for o in range(len(run.orders)):
        while (
            run.orders[o].release - EXACT <= now < run.orders[o].lapse - EXACT
            and run.wanted[o] > _NEGLIGIBLE
        ):
            best, earliest = NONE, math.inf
            for v in range(len(run.vehicles)):
                time = _time_to_deliver(run, run.vehicles[v], o)
                if time < earliest - EXACT:
                    best, earliest = v, time
            if best == NONE:
                run.clock[0].orders_open = True
                break
            _load(run, best, o)


@rule
def _cargo(run: State, truck: Record, o: int) -> float:
    allowed = min(run.stock[truck.site], run.quota[o, truck.site])
    return min(run.kinds[truck.kind].load, run.wanted[o], allowed)


@rule
def _time_to_deliver(run: State, truck: Record, o: int) -> float:
    kg, clock = _cargo(run, truck, o), run.clock[0]
    if kg <= _NEGLIGIBLE or not is_free(run, truck, False):
        return math.inf
    table, point = run.layers[clock.layer, truck.kind], run.orders[o].place
    out, detour = leg(run, table, truck.site, point), run.detours[o, truck.site]
    if not (out + leg(run, table, point, truck.site)) * detour < fuel_left(run, truck):
        return math.inf
    ready = run.conditions[clock.epoch, truck.kind].turnout * run.turnout_factor[truck.site]
    ready += kg * run.kinds[truck.kind].loading
    return ready + minutes(run, truck.kind, out) * detour


@rule
def _load(run: State, v: int, o: int) -> None:
    truck, order, clock = run.vehicles[v], run.orders[o], run.clock[0]
    kind, kg, detour = run.kinds[truck.kind], _cargo(run, truck, o), run.detours[o, truck.site]
    run.stock[truck.site] -= kg
    run.quota[o, truck.site] -= kg
    run.wanted[o] -= kg
    set_busy(run, truck, True)
    truck.layer, truck.table = clock.layer, run.layers[clock.layer, truck.kind]
    truck.job, truck.goal = clock.deliveries, order.place
    set_scatter(run, truck, order.scatter)
    truck.stretch *= detour
    move_crew(run, v, True)
    clock.deliveries += 1
    clock.unfinished += 1

    out = leg(run, truck.table, truck.site, order.place)
    delivery = run.deliveries[truck.job]
    delivery.vehicle, delivery.order, delivery.kg, delivery.loaded = v, o, kg, clock.now
    delivery.distance = (out + leg(run, truck.table, order.place, truck.site)) * detour
    turnout = run.turnout[len(run.jobs) + o, truck.kind] * run.turnout_factor[truck.site]
    leaves = clock.now + turnout + kg * kind.loading
    if run.options[0].timed:
        leaves = _timed_departure(run, truck.kind, order, out, detour, on_tick(leaves))
    begin(run, v, LOADING, leaves)


@rule
def _timed_departure(
    run: State, kind: int, order: Record, out: float, detour: float, loaded: float
) -> float:
    """The first time from which a truck would not be early, at the speed that then holds."""
    leaves = loaded
    for epoch in range(run.clock[0].epoch, len(run.epochs)):
        trip = minutes_in(run, epoch, kind, out) * detour
        leaves = max(loaded, on_tick(run.epochs[epoch].start), on_tick(order.opens - trip))
        if epoch + 1 == len(run.epochs) or leaves < on_tick(run.epochs[epoch + 1].start):
            misses = leaves > loaded and leaves + trip > order.closes + EXACT
            return max(leaves - 1, loaded) if misses else leaves
    return leaves


@rule
def advance_truck(run: State, v: int) -> None:
    """A truck has finished loading, driving out or unloading."""
    truck, now = run.vehicles[v], run.clock[0].now
    kind, delivery = run.kinds[truck.kind], run.deliveries[truck.job]
    if truck.activity == LOADING:
        begin_trip(run, v, DELIVERING, start_trip(run, truck, truck.goal, now, 1.0))
    elif truck.activity == DELIVERING:
        delivery.arrived = now
        run.clock[0].unfinished -= 1
        begin(run, v, UNLOADING, now + delivery.kg * kind.unloading)
    else:
        begin_trip(run, v, RETURNING, start_trip(run, truck, truck.site, now, kind.return_slowness))
