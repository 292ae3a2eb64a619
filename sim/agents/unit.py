"""Whether a vehicle can be sent: its duty, its rests and its crew. It also keeps its time sheet."""

from collections.abc import Callable
from math import inf

from sim.agents.clock import Clock, on_tick
from sim.agents.incident import Category
from sim.agents.movement import Mover, Site
from sim.agents.vehicle_type import VehicleType

_AT_A_SITE = frozenset({"idle", "refuelling"})


class Crew:
    """People who staff several vehicles, and go out with one of them at a time."""

    def __init__(self) -> None:
        self.units: list[Unit] = []
        self.out_with: Unit | None = None

    def follow(self, unit: "Unit") -> None:
        """One of its vehicles has started another activity."""
        if self.out_with in (None, unit):
            self.out_with = None if unit.activity in _AT_A_SITE else unit
            for own in self.units:
                own.update_status()


class Unit(Mover):
    """`activity` is what it is doing, in the words of the event log."""

    crew: Crew | None

    def __init__(self, env: Clock, kind: VehicleType, row: int, site: Site) -> None:
        super().__init__(kind, row, site, site)
        self.env, self.activity = env, "idle"
        self.on_duty, self.busy, self.resting = True, False, False
        self.free = self.free_but_for_rest = True
        self.rest_ends = -inf
        self.set_alarm: Callable[[Unit], None] | None = None  # for the end of its rest
        # The times at which it became and ceased to be busy, and went off and on duty.
        self.busy_times: list[float] = []
        self.off_times: list[float] = []
        self._absences: set[str] = set()
        self._rests_due: list[tuple[float, float]] = []  # the length and latest end of each
        self._on_errand = False  # a job, or a delivery with its way back

    def note(self, activity: str) -> None:
        """Start an activity."""
        self.activity = activity

    def free_for(self, category: Category) -> bool:
        """Some classes may have a vehicle that is resting."""
        return self.free_but_for_rest if category.interrupts_breaks else self.free

    def set_absent(self, reason: str, absent: bool) -> None:
        """It is on duty while it has no reason to be absent."""
        (self._absences.add if absent else self._absences.discard)(reason)
        if self.on_duty == bool(self._absences):
            self.on_duty = not self._absences
            self.off_times.append(self.env.now)
            self.update_status()
            self._note_if_idle()

    def rest(self, length: float, latest: float) -> None:
        """A break or a cut-off falls due. It begins as soon as the crew has no work."""
        self._rests_due.append((length, latest))
        self.update_status()

    def end_rest(self) -> None:
        """Its rests are over."""
        self.resting = False
        self.update_status()
        self._note_if_idle()

    def update_status(self) -> None:
        """Begin any rest that is due and can be had, and work out whether it is free."""
        has_crew = self.crew is None or self.crew.out_with in (None, self)
        if self._rests_due and has_crew and not self._on_errand:
            self._begin_rests()
        self.free_but_for_rest = self.on_duty and has_crew and not self.busy
        self.free = self.free_but_for_rest and not self.resting

    def _begin_rests(self) -> None:
        now, due, self._rests_due = self.env.now, self._rests_due, []
        end = max(on_tick(min(now + length, latest)) for length, latest in due)
        if end > max(now, self.rest_ends):
            assert self.set_alarm is not None
            self.resting, self.rest_ends = True, end
            self.set_alarm(self)
            self._note_if_idle()

    def _note_if_idle(self) -> None:
        if self.idle:
            self.note("idle")

    def _become(self, activity: str, busy: bool, on_errand: bool = False) -> None:
        if busy != self.busy:
            self.busy_times.append(self.env.now)
        self.activity, self.idle = activity, activity == "idle"
        self.busy, self._on_errand = busy, on_errand
        if self.crew:
            self.crew.follow(self)
        self.update_status()
