"""Where a patient changes vehicles: at the scene, at a transfer point or at a harbour."""

from sim.agents.clock import Clock
from sim.agents.incident import Job
from sim.agents.movement import Mover


class Meeting:
    """Two vehicles that wait for each other. The `carrier`, once found, takes the patient on."""

    def __init__(self, env: Clock, job: Job, place: int, unloading: float) -> None:
        self.env, self.job, self.place = env, job, place
        self.change = unloading + job.category.transfer  # and then the carrier's loading
        self.carrier: Mover | None = None
        self.patient_due = env.now  # when the first vehicle will be there
        self.complete = env.event()
        self._first_came: float | None = None
        self._patient_left = False

    def leave_patient(self) -> None:
        """The patient is there without a vehicle, so the carrier has nobody to wait for."""
        self._patient_left = True

    def arrive(self) -> bool:
        """Note that the patient or the carrier has come, and tell whether the other is there."""
        if not self._patient_left:
            if self._first_came is None:
                self._first_came = self.env.now
                return False
            self.job.meeting_wait = self.env.now - self._first_came
        self.complete.succeed()
        return True

    @property
    def minutes(self) -> float:
        """How long the change of vehicles takes."""
        assert self.carrier is not None
        return self.change + self.carrier.type.handling
