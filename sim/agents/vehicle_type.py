"""A type of vehicle, and how the present weather and roads let it move."""

from math import exp, hypot, sqrt

from scenarios.world import World, pace
from sim.agents.travel import Network
from sim.codes import BY_AIR, BY_SEA, EXACT, GROUND, WINCH


class VehicleType:
    """It starts in fair weather, and `Conditions` keeps its last four attributes up to date."""

    def __init__(self, world: World, name: str, network: Network) -> None:
        settings = world.settings.vehicles[name]
        self.name, self.settings, self.medium = name, settings, world.settings.medium(name)
        self.number = list(world.settings.vehicles).index(name)
        self.patients, self.handling = settings.patients, settings.handling
        self.return_speed, self.refuel = settings.return_speed_factor, settings.refuel
        self.on_road = self.medium == "land"
        self.same_turnout = bool((world.scenario.region.sites.turnout_factor == 1).all())
        self.fixed_wing, self.is_truck = settings.fixed_wing, settings.load is not None
        # The longest way that a mission may plan. It is finite, so that no way at all exceeds it.
        self.range = min(settings.range * (1 - settings.fuel_reserve) + EXACT, 1e300)
        self._lost = settings.acceleration_time
        self._sigma, self._spread = settings.travel_sigma, settings.travel_spread
        self._stops: list[bool] | None = None
        if self.medium == "air":
            column = ("airfield", False) if self.fixed_wing else ("landing", True)
            self._stops = world.places.flags(*column).tolist()

        self.grounded = False
        self.network = network
        self.pace = pace(settings)  # minutes for each unit of the network's cost
        self.turnout = settings.turnout.expected

    def minutes(self, cost: float, pace: float | None = None) -> float:
        """The time of a trip that starts now, with speeding up and braking."""
        cruise = cost * (pace or self.pace)
        return cruise + self._lost if cruise >= self._lost else 2 * sqrt(cruise * self._lost)

    def scattered(self, minutes: float, draw: float) -> float:
        """The time that a trip really takes, given a standard normal draw."""
        spread = self._spread / max(minutes, self._spread) if self._spread else 0.0
        return minutes * exp(hypot(self._sigma, spread) * draw)

    def can_stop(self, place: int, at_sea: bool = False) -> bool:
        """An aircraft needs an airfield, a place to land, or at sea a winch."""
        if self._stops is None:
            return True
        return self.settings.winch if at_sea and not self.fixed_wing else self._stops[place]

    def own_mode(self, at_sea: bool) -> int:
        """The mode in which it does a job alone."""
        if self.medium == "air":
            return WINCH if at_sea else BY_AIR
        return BY_SEA if self.medium == "sea" else GROUND
