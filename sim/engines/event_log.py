"""The SimPy engine's record of what each vehicle started to do, when and where."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from scenarios.networks.table import Style
from scenarios.plan import Plan
from scenarios.readers.files import LONLAT
from scenarios.readers.shapes import Shapes
from sim.compiled import state
from sim.compiled.handle import Handle
from sim.compiled.state import FIRST_VEHICLE, NONE, Run
from sim.model import Draws, Model, vehicle_names


class EventLog:
    """A hook that notes every vehicle whose activity a step changed."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, int, bytes]] = []

    def __call__(self, handle: Handle) -> None:
        run = handle.run
        now, woken = run.clock["now"].item(), run.clock["woken"].item()
        for actor in run.woken[:woken].tolist():
            if 0 <= (v := actor - FIRST_VEHICLE) < len(run.vehicles):
                self._rows.append((now, v, run.vehicles[v].tobytes()))

    def to_frame(self, model: Model, plan: Plan, draws: Draws, run: Run) -> pd.DataFrame:
        """One row for each change, after a first one for each vehicle at its site."""
        start = model.start(plan, draws).vehicles
        rows = [
            (model.calendar.first, v, start[v].tobytes()) for v in range(len(start))
        ] + self._rows
        time, v = (np.array([row[i] for row in rows]) for i in (0, 1))
        seen = np.frombuffer(b"".join(row[2] for row in rows), state.VEHICLE)
        places, moving = model.world.places, seen["to"] != NONE
        off_duty = (seen["activity"] == state.IDLE) & (seen["off"] > 0)
        on_job = (seen["job"] != NONE) & (run.kinds["load"][seen["kind"]] == 0)
        incident = np.append(draws.incident_of_job(), 0)[np.where(on_job, seen["job"], NONE)]
        xy = _positions(model, run, seen)
        lon, lat = model.world.scenario.region.frame.lonlat(xy).T
        frame = pd.DataFrame(
            vehicle_names(model.remaining(plan)), columns=["site", "vehicle", "number"]
        ).iloc[v]
        frame.insert(0, "time_min", time)
        return frame.reset_index(drop=True).assign(
            activity=np.where(off_duty, "off_duty", np.array(state.ACTIVITIES)[seen["activity"]]),
            incident=pd.Series(incident, dtype="Int64").where(on_job),
            place=np.where(seen["place"] == NONE, None, places.ids[seen["place"]]),
            lat=lat,
            lon=lon,
            x_km=xy[:, 0],
            y_km=xy[:, 1],
            destination=np.where(moving, places.ids[seen["to"]], None),
            destination_x_km=np.where(moving, model.world.xy[seen["to"], 0], np.nan),
            destination_y_km=np.where(moving, model.world.xy[seen["to"], 1], np.nan),
            depart_min=np.where(moving, seen["depart"], np.nan),
            arrive_min=np.where(moving, seen["arrive"], np.nan),
        )


def _positions(model: Model, run: Run, seen: np.ndarray) -> np.ndarray:
    """Where each vehicle was, in the frame's plane."""
    xy, tables = model.world.xy[seen["place"]], run.tables[seen["table"]]
    under_way, direct = seen["place"] == NONE, tables["style"] == Style.DIRECT
    if (rows := under_way & direct).any():
        xyz = np.column_stack([seen[axis][rows] for axis in "xyz"])
        xy[rows] = _on_plane(model, xyz)
    if (rows := under_way & ~direct).any():
        own, first = seen[rows], tables["first_waypoint"][rows]
        waypoints = np.column_stack([run.waypoints["x"], run.waypoints["y"]])
        on_link = (tables["style"][rows] == Style.GRAPH) & (own["previous"] != NONE)
        ahead = waypoints[first + own["row"]]
        behind = waypoints[first + np.where(on_link, own["previous"], own["row"])]
        share = np.minimum(own["lead"] / np.where(on_link, own["link_cost"], 1), 1)
        xy[rows] = ahead + share[:, None] * (behind - ahead)
    return xy


def _on_plane(model: Model, xyz: np.ndarray) -> np.ndarray:
    frame = model.world.scenario.region.frame
    if frame.plane is None:
        return xyz[:, :2]
    geodetic = pyproj.Transformer.from_crs("EPSG:4978", LONLAT, always_xy=True)
    lon, lat, _ = geodetic.transform(*(1000 * xyz).T.tolist())
    return shapely.get_coordinates(frame.project(Shapes("", shapely.points(lon, lat), LONLAT)))
