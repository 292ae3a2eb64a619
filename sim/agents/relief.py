"""Relief deliveries: stock at the sites, orders with time windows, and the trucks between them."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from scenarios.plan import Plan
from sim.agents.clock import STAGE, Clock, Process, on_tick
from sim.agents.conditions import Conditions
from sim.agents.vehicle import Vehicle
from sim.codes import EXACT
from sim.model import Draws, Model
from sim.records import DELIVERY

_NOTHING = 1e-6  # kg


@dataclass(eq=False)
class Order:
    """What one point needs in one stage."""

    number: int
    stage: int
    point: int
    kg: float  # still to be loaded
    lapse: float
    opens: float
    closes: float
    scatter: float
    place: int


class Load(NamedTuple):
    """What a truck would carry for an order."""

    truck: Vehicle
    kg: float
    damage: float  # the factor on its trips
    km: float  # out and back
    eta: float


@dataclass
class Delivery:
    """One truckload, as in `DELIVERY`."""

    kg: float
    distance: float
    vehicle: int
    order: int
    loaded: float
    arrived: float = inf


class Relief:
    """Releases each stage's orders, and loads them on to idle trucks."""

    def __init__(
        self,
        env: Clock,
        model: Model,
        plan: Plan,
        draws: Draws,
        conditions: Conditions,
        fleet: Sequence[Vehicle],
    ) -> None:
        data, settings = model.world.scenario.relief, model.world.settings.relief
        assert data is not None
        assert settings is not None
        self.env, self._data, self._conditions = env, data, conditions
        self._timed = settings.departure == "timed"
        self._turnouts = draws.turnout[len(draws.jobs) :]
        self._trucks = [vehicle for vehicle in fleet if vehicle.type.is_truck]
        drawn = draws.orders[["lapse", "opens", "closes", "scatter", "place"]].tolist()
        pairs = zip(model.order_stage.tolist(), model.order_point.tolist(), strict=True)
        self._orders = [
            Order(number, *pair, data.demand.item(pair), *drawn[number])
            for number, pair in enumerate(pairs)
        ]
        self._stock = np.zeros(len(model.site_number))
        self._shipments = self._planned(model, plan) if plan.shipments else None
        self._deliveries: list[Delivery] = []
        self.open: list[Order] = []

    def _planned(self, model: Model, plan: Plan) -> Counter[tuple[int, int, int]]:
        """The kg that may go by stage, site and point."""
        points = {name: p for p, name in enumerate(model.world.places.ids[model.world.points()])}
        planned: Counter[tuple[int, int, int]] = Counter()
        for stage, site, point, kg in plan.shipments:
            key = self._data.stages.index(stage), model.site_number[site], points[point]
            planned[key] += kg  # type: ignore[assignment]
        return planned

    def run(self, stage_began: Callable[[], None]) -> Process:
        """Bring each stage's stock and orders."""
        for stage, start in enumerate(self._data.start.tolist()):
            yield self.env.at(start, STAGE)
            self._stock += self._data.stock[stage]
            self.open += [order for order in self._orders if order.stage == stage]
            self.open.sort(key=lambda order: order.number)
            if start not in self._data.start[stage + 1 :]:
                stage_began()

    def offer(self) -> None:
        """Load the open orders in their turn, for as long as trucks and stock last."""
        trucks = [truck for truck in self._trucks if self._can_load(truck)]
        if not trucks:
            return
        self.open = [o for o in self.open if o.kg >= _NOTHING and self.env.now < o.lapse - EXACT]
        for order in self.open:
            while trucks and (load := self._first_to_arrive(order, trucks)):
                self._send(order, load)
                trucks = [truck for truck in trucks if self._can_load(truck)]

    def _can_load(self, truck: Vehicle) -> bool:
        ready = truck.idle and truck.free and not truck.type.grounded
        return ready and self._stock[truck.site.place] >= _NOTHING

    def _first_to_arrive(self, order: Order, trucks: list[Vehicle]) -> Load | None:
        best = None
        for truck in trucks:
            kind, site = truck.type, truck.site.place
            kg = min(order.kg, kind.settings.load or 0.0, self._stock.item(site))
            if self._shipments is not None:
                kg = min(kg, self._shipments[order.stage, site, order.point])
            damage = 1 + self._data.damage.item(order.stage, order.point, site)
            out = kind.network.cost(site, order.place)
            km = (out + kind.network.cost(order.place, site)) * damage
            if kg >= _NOTHING and km <= kind.range:
                eta = (
                    truck.delay(self.env.now)
                    + kg * kind.settings.loading
                    + kind.minutes(out) * damage
                )
                if best is None or eta < best.eta - EXACT:
                    best = Load(truck, kg, damage, km, eta)
        return best

    def _send(self, order: Order, load: Load) -> None:
        truck, site = load.truck, load.truck.site.place
        order.kg -= load.kg
        self._stock[site] -= load.kg
        if self._shipments is not None:
            self._shipments[order.stage, site, order.point] -= load.kg  # type: ignore[assignment]
        delivery = Delivery(load.kg, load.km, truck.row, order.number, self.env.now)
        self._deliveries.append(delivery)
        truck.set_out(self._deliver(order, load, delivery), order.scatter, load.damage)

    def _deliver(self, order: Order, load: Load, delivery: Delivery) -> Process:
        truck, settings = load.truck, load.truck.type.settings
        turnout = self._turnouts.item(order.number, truck.type.number)
        yield from truck.turn_out(turnout * truck.post.turnout_factor)
        yield truck.spend(load.kg * settings.loading, "loading")
        if self._timed and (departure := self._departure(order, load)) > self.env.now:
            yield truck.spend(departure - self.env.now, "loading")
        yield from truck.drive(order.place, "delivering")
        delivery.arrived = self.env.now
        yield truck.spend(load.kg * settings.unloading, "unloading")
        yield from truck.return_to_post()

    def _departure(self, order: Order, load: Load) -> float:
        """The first time from which a loaded truck would not be early."""
        kind, now = load.truck.type, self.env.now
        cost = load.truck.roads.cost(load.truck.position, order.place)
        for start, end, pace in self._conditions.paces_ahead(kind):
            trip = kind.minutes(cost, pace) * load.damage
            if (departure := on_tick(max(start, order.opens - trip))) < end:
                misses = departure == start and departure + trip > order.closes + EXACT
                return max(departure - 1, now) if misses else departure
        return now

    def record(self) -> np.ndarray:
        """The truckloads, in the order of their loading."""
        rows = [tuple(getattr(d, name) for name in DELIVERY.names or ()) for d in self._deliveries]
        return np.array(rows, DELIVERY)
