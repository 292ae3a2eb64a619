"""From one run, what one vehicle more would gain at each site, and what one fewer would lose.

One more vehicle matters to the calls that found its site empty. It reaches such a call sooner, and
is then busy, while the vehicle that really went stays free for as long. That vehicle is then one
more at its own site, and so on. Following these chains backwards through a run's calls gives the
gain at every site at once. The loss is found likewise, from the calls that took a site's last
free vehicle and would have had to take the next nearest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from optim.estimates.workload import Workload, workload
from optim.limits import Floats, Ints
from optim.search.deployment import model_for
from optim.search.simulator import SEARCH, Simulator
from scenarios.plan import Plan
from sim.model import Draws
from sim.records import Run
from sim.replicate import play, threaded

PERIODS = 12  # of a day, from midnight
_MOST_CELLS = 12_000_000  # calls times sites; the later calls of a larger run are left out
_DEEPEST = 24  # sites that are asked for a free vehicle, from the nearest
_UNANSWERED = 3  # times its target, for a call that finds nobody free
_LEAST_SCATTER = 0.1  # of a response about its mean, for vehicles that are not at their sites


class Margins(NamedTuple):
    """As [period of the day, option], for each call: a share on time, or else minutes of response.

    The options are those of the plain space. The loss is 0 where no vehicle stands.
    """

    gain: Floats
    loss: Floats


class _Calls(NamedTuple):
    """A run's calls, in the order of their dispatch. An option of -1 is nobody."""

    time: Floats
    row: Ints
    rest: Floats  # the job's minutes beyond the expected response
    first: Ints  # the nearest option with a free vehicle
    second: Ints  # the next one, if the first had only one
    last_free: np.ndarray


class Marginals:
    """Estimates margins for the simulator's first goal, in normal times."""

    def __init__(self, simulator: Simulator, work: Workload | None = None) -> None:
        self.simulator, limits, world = (
            simulator,
            simulator.space.plain.limits,
            simulator.model.world,
        )
        names = [limits.vehicle_names[v] for v in limits.vehicle]
        work = work or workload(world, limits.site, names)
        rows = work.rows
        self._option = np.full((len(limits.capacity), len(limits.fleet_max)), -1)
        self._option[limits.site, limits.vehicle] = np.arange(limits.size)
        self._row = np.full((len(world.settings.incidents), len(world.places)), -1)
        self._row[rows.category, rows.place] = np.arange(len(rows.place))
        # Each table is [row, option], with a last column for a call that finds nobody free.
        nobody = _UNANSWERED * rows.target
        self._response = _table(work.response, np.full(len(nobody), np.inf))
        minutes = np.minimum(work.response, nobody)
        self._minutes = _table(minutes, nobody)
        self._nearest = np.argsort(self._response[:, :-1], axis=1, kind="stable")
        nearest = self._nearest[:, 0], np.arange(len(nobody))
        self._rest = np.nan_to_num(work.service[nearest], posinf=0.0) - minutes[nearest]
        on_scene = np.array([own.on_scene.expected for own in world.settings.incidents.values()])
        self._rest -= on_scene[rows.category]  # which each call's draws give
        if simulator.goals[0].metric.is_time:
            self._worth = _table(-minutes, -nobody)
        else:
            sigma = np.array([world.settings.vehicles[name].travel_sigma for name in names])
            scale = 0.45 * np.hypot(sigma, _LEAST_SCATTER)[:, None]  # a logistic for the lognormal
            in_time = expit(np.log(rows.target / np.maximum(minutes, 1e-6)) / scale)
            self._worth = _table(in_time, np.zeros(len(nobody)))

    def of(self, plan: Plan, replications: int | Sequence[int]) -> Margins:
        """The mean over these of the search's replications."""
        wanted = [replications] if isinstance(replications, int) else replications
        return Margins(*np.mean(self.each(plan, wanted), axis=0))

    def each(self, plan: Plan, replications: Sequence[int]) -> list[Margins]:
        """The margins in each replication, for one evaluation each."""
        simulator = self.simulator
        simulator.budget.spend(len(replications))
        found = list(threaded(lambda r: self._of_run(plan, r), replications, simulator.workers))
        simulator.report()
        return found

    def _of_run(self, plan: Plan, replication: int) -> Margins:
        simulator, model = self.simulator, model_for(self.simulator.model, plan)
        if replication < simulator.pool:
            draws = simulator.draws(SEARCH, replication)
        else:  # no race will return to it
            draws = simulator.model.draw(simulator.seed, replication, SEARCH)
        run = play(model, plan, draws, self.simulator.engine)
        options = self._option[run.vehicles["site"], run.vehicles["kind"]]
        held, post = np.unique(options, return_inverse=True)
        calls = self._calls(run, draws, held, post, model.time_off(plan, draws))
        period = draws.calendar.hour(calls.time).astype(int) * PERIODS // 24
        size, found = self._nearest.shape[1], []
        last = np.flatnonzero(calls.last_free)
        for call, ours, other in (
            (*(pairs := self._sooner(calls)), calls.first[pairs[0]]),
            (last, calls.first[last], calls.second[last]),
        ):
            values = self._followed(calls, call, ours, other)
            sums = np.bincount(period[call] * size + ours, values, PERIODS * size)
            found.append(sums.reshape(PERIODS, size) / max(len(period), 1))
        return Margins(*found)

    def _calls(
        self, run: Run, draws: Draws, held: Ints, post: Ints, off: Sequence[np.ndarray]
    ) -> _Calls:
        leads = draws.leads[: _MOST_CELLS // self._nearest.shape[1]]
        jobs, progress = run.jobs[draws.measured][leads], run.progress[draws.measured][leads]
        row = self._row[jobs["category"], jobs["place"]]
        order = np.flatnonzero(row >= 0)
        order = order[np.argsort(jobs["ready"][order], kind="stable")]
        row, times, progress = row[order], jobs["ready"][order], progress[order]
        free = _present(times, np.bincount(post), post, _absences(run, off))
        first, second, last_free = self._nearest_free(row, held, free)
        first, second = np.append(held, -1)[[first, second]]
        rest = progress["ended"] - progress["wait"] - times - self._minutes[row, first]
        known = (first >= 0) & (progress["vehicle"] >= 0) & np.isfinite(rest)
        rest = np.where(known, rest, self._rest[row] + jobs["on_scene"][order])
        return _Calls(times, row, rest, first, second, last_free)

    def _nearest_free(
        self, row: Ints, held: Ints, free: np.ndarray
    ) -> tuple[Ints, Ints, np.ndarray]:
        """Each call's nearest two posts with a free vehicle; the second if that was the last."""
        response = self._response[:, held]
        ranked = np.argsort(response, axis=1)[:, :_DEEPEST]
        able = np.isfinite(np.take_along_axis(response, ranked, axis=1))
        first, second = np.full((2, len(row)), -1)
        last_free, asking = np.zeros(len(row), bool), np.arange(len(row))
        for posts, reaches in zip(ranked.T, able.T, strict=True):
            post = posts[row[asking]]
            count = free[asking, post] * reaches[row[asking]]
            found, again = count > 0, last_free[asking]
            second[asking[found & again]] = post[found & again]
            first[asking[found & ~again]] = post[found & ~again]
            last_free[asking[count == 1]] |= ~again[count == 1]
            asking = asking[~found | ((count == 1) & ~again)]
        return first, second, last_free

    def _sooner(self, calls: _Calls) -> tuple[Ints, Ints]:
        """Pairs of a call and an option that would have reached it sooner."""
        pairs, asking = [], np.arange(len(calls.row))
        limit = self._minutes[calls.row, calls.first]
        for options in self._nearest.T:
            option = options[calls.row[asking]]
            sooner = self._response[calls.row[asking], option] < limit[asking]
            pairs.append((asking := asking[sooner], option[sooner]))
            if not len(asking):
                break
        call, option = map(np.concatenate, zip(*pairs, strict=True))
        return call, option

    def _followed(self, calls: _Calls, call: Ints, ours: Ints, other: Ints) -> Floats:
        """What it is worth that a vehicle of `ours` takes each call in place of one of `other`.

        That includes all that follows, until both vehicles are free again.
        """
        row, count = calls.row[call], len(calls.time) + 1
        order = np.argsort(keys := ours * count + call)
        keys = np.append(keys[order], -1)
        order = np.append(order, len(call))

        def next_use(option: Ints, after: Ints) -> Ints:
            """The option's first pair past so many calls. One beyond the last stands for none."""
            at = np.searchsorted(keys[:-1], option * count + after)
            return order[np.where((keys[at] // count == option) & (option >= 0), at, -1)]

        def once_clear(option: Ints) -> Ints:
            clear = calls.time[call] + self._minutes[row, option] + calls.rest[call]
            return next_use(option, np.maximum(np.searchsorted(calls.time, clear), call + 1))

        direct = self._worth[row, ours] - self._worth[row, other]
        links = (
            np.arange(len(call)),
            direct,
            once_clear(ours),
            next_use(other, call + 1),
            once_clear(other),
        )
        backwards = np.argsort(-call, kind="stable")
        # What a further free vehicle at the pair's option is worth from this call on.
        worth = [0.0] * (len(call) + 1)
        for pair, now, back, relieved, until in zip(
            *(own[backwards].tolist() for own in links), strict=True
        ):
            worth[pair] = now + worth[back] + worth[relieved] - worth[until]
        onward = np.array(worth)
        return onward[:-1] - onward[next_use(ours, call + 1)]


def _table(by_option: np.ndarray, unanswered: np.ndarray) -> np.ndarray:
    return np.column_stack([by_option.T, unanswered]).astype(np.float32)


def _absences(run: Run, off: Sequence[np.ndarray]) -> Floats:
    """Rows of (vehicle, start, end): off duty, and on a job until any time off begins."""
    rows = [np.column_stack([np.full(len(own), v), own]) for v, own in enumerate(off)]
    away, progress = np.concatenate([np.empty((0, 3)), *rows]), run.progress
    sent, ended = run.jobs["ready"] + progress["wait"], progress["ended"]
    own = (progress["rides_with"] < 0) & (ended > sent)
    busy = np.concatenate(
        [
            np.column_stack([who, sent, ended])[own & (who >= 0)]
            for who in (progress["vehicle"], progress["carrier"])
        ]
    )
    if len(away):
        # Complex numbers sort by vehicle, and then by time.
        after = np.searchsorted(away[:, 0] + 1j * away[:, 1], busy[:, 0] + 1j * busy[:, 1])
        vehicle, start, _ = away[np.minimum(after, len(away) - 1)].T
        cut = (vehicle == busy[:, 0]) & (start >= busy[:, 1])
        busy[cut, 2] = np.minimum(busy[cut, 2], start[cut])
    return np.concatenate([away, busy])


def _present(times: Floats, fleet: Ints, post: Ints, absences: Floats) -> np.ndarray:
    """As [time, post], the vehicles that are in none of the absences."""
    changes, posts = (
        np.zeros((len(times) + 1, len(fleet)), np.int16),
        post[absences[:, 0].astype(int)],
    )
    changes[0] = fleet
    for column, change in ((1, -1), (2, 1)):
        cells = np.searchsorted(times, absences[:, column] + 1e-6) * len(fleet) + posts
        np.add.at(changes.ravel(), cells, np.int16(change))
    return np.cumsum(changes, axis=0, dtype=np.int16, out=changes)[:-1]
