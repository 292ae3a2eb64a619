"""What `air-ground` claims for its plan, and how the simulator's missions differ from its own."""

import numpy as np

from optim.limits import Bools, Floats, Ints
from optim.siting import inputs
from optim.siting.air_ground.model import AIR, GROUND, MODES, TRANSFER, BestCover
from optim.siting.job import Job
from optim.siting.promise import BOTH_DEADLINES, TARGETS, Claim, claim
from scenarios.schema import models
from scenarios.world import World

Missions = dict[str, tuple[Floats, Floats]]  # by mode: each row's arrival and time to hospital


def coverage_claim(
    job: Job,
    world: World,
    keys: models.AirGround,
    model: BestCover,
    rows: inputs.Rows,
    counts: Ints,
    share: float,
) -> Claim:
    """The share covered, with the simulator's transfers, modes and targets put in by turns."""
    legs, classes = model.journeys, world.settings.incidents
    missions = _missions(
        model, counts, rows.by_class(world, "on_scene"), rows.by_class(world, "transfer")
    )
    other_radius = keys.radius is not None and inputs.note_radius(job, world, *keys.radius)
    target = rows.by_class(world, "target") - rows.by_class(world, "dispatch_delay")
    planned = {mode: np.full(len(target), mode in legs.modes) for mode in MODES}
    offered = {
        mode: np.array([mode in (classes[c].modes or ()) for c in rows.kind]) for mode in MODES
    }
    # In a class without modes, whoever arrives first does the whole job.
    plain, flown = (
        ~np.any(list(offered.values()), axis=0),
        missions["air"][0] < missions["ground"][0],
    )
    offered |= {"air": offered["air"] | plain & flown, "ground": offered["ground"] | plain & ~flown}

    def covered(modes: dict[str, Bools], response: Floats) -> float:
        met = [
            modes[mode] & (arrival <= response + 1e-9) & (delivery <= legs.deadline + 1e-9)
            for mode, (arrival, delivery) in missions.items()
        ]
        return float(np.average(np.any(met, axis=0), weights=rows.weight))

    steps = [
        ("transfers as the simulator times them", covered(planned, legs.response)),
        ("the modes that dispatch gives each class", covered(offered, legs.response)),
        (TARGETS, covered(offered, target)),
    ]
    promised = None if other_radius else share
    return claim("Share covered", BOTH_DEADLINES, share, steps, promised=promised)


def _missions(model: BestCover, counts: Ints, on_scene: Floats, transfer: Floats) -> Missions:
    """Each mode from the nearest depots. The time on scene is taken off, as from the deadline.

    Unlike the paper, the simulator unloads the ambulance and loads the helicopter at a transfer,
    loads no ambulance in the combined mode, and lets the helicopter fly in during the treatment.
    """
    legs, kind = model.journeys, model.limits.vehicle
    depots, pads, points = (counts[kind == own] > 0 for own in (GROUND, AIR, TRANSFER))
    road, air = legs.ground_handling, legs.air_handling
    drive = legs.drive[depots].min(0, initial=np.inf)
    fly = np.where(legs.landing, legs.fly[pads].min(0, initial=np.inf), np.inf)
    waiting = legs.fly_to_transfer[pads].min(0, initial=np.inf) - on_scene[:, None]
    met = np.maximum(drive[:, None] + road + legs.drive_to_transfer, waiting)
    flown = (met + legs.fly_from_transfer)[:, points].min(1, initial=np.inf)
    handed = np.maximum(drive, fly - on_scene) + transfer
    return {
        "ground": (drive, drive + 2 * road + legs.drive_on),
        "air": (fly, fly + 2 * air + legs.fly_on),
        "combined": (np.maximum(drive, fly), handed + 2 * air + legs.fly_on),
        "transshipment": (np.where(legs.landing, np.inf, drive), flown + road + transfer + 2 * air),
    }
