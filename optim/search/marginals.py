"""From one run, what one vehicle more would gain at each site, and what one fewer would lose.

A site's last free vehicle is worth the calls that it reaches better than the next free one would.
One more is worth the calls that found the site empty. Erlang's loss formula corrects both, since
a vehicle that takes calls is not always free. Calls that go to a neighbour keep that neighbour
busy, which has its price in turn, like the implied costs of a loss network.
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
_CHUNK_CELLS = 500_000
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
    """A run's calls. Posts are positions among the options that hold vehicles; -1 is nobody."""

    row: Ints
    period: Ints
    first: Ints  # the nearest post with a free vehicle
    second: Ints
    last_free: np.ndarray  # whether the first had only one
    on_duty: Floats  # [period, post]
    minutes: float  # of each period, in all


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
        reached = np.isfinite(work.response)
        service = np.where(reached, work.service, 0.0)
        usual = service.sum(axis=0) / np.maximum(reached.sum(axis=0), 1)
        self._service = _table(service, usual)
        self._response = _table(work.response, np.full(len(usual), np.inf))
        minutes = np.minimum(work.response, _UNANSWERED * rows.target)
        if simulator.goals[0].metric.is_time:
            self._worth = _table(-minutes, -_UNANSWERED * rows.target)
        else:
            sigma = np.array([world.settings.vehicles[name].travel_sigma for name in names])
            scale = 0.45 * np.hypot(sigma, _LEAST_SCATTER)[:, None]  # a logistic for the lognormal
            in_time = expit(np.log(rows.target / np.maximum(minutes, 1e-6)) / scale)
            self._worth = _table(in_time, np.zeros(len(usual)))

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
        model, draws = (
            model_for(self.simulator.model, plan),
            self.simulator.draws(SEARCH, replication),
        )
        run = play(model, plan, draws, self.simulator.engine)
        options = self._option[run.vehicles["site"], run.vehicles["kind"]]
        held, post = np.unique(options, return_inverse=True)
        calls = self._calls(run, draws, held, post, model.time_off(plan, draws))
        gain, loss = np.zeros((2, PERIODS, self._option.max() + 1))
        if len(calls.row) and len(held):
            spare = np.zeros_like(gain)
            spare[:, held], loss[:, held] = self._losses(calls, np.append(held, -1))
            gain = self._gains(calls, np.append(held, -1), spare, loss)
        return Margins(gain / max(len(calls.row), 1), loss / max(len(calls.row), 1))

    def _calls(
        self, run: Run, draws: Draws, held: Ints, post: Ints, off: Sequence[np.ndarray]
    ) -> _Calls:
        jobs = run.jobs[draws.measured][draws.leads[: _MOST_CELLS // max(len(held), 1)]]
        row = self._row[jobs["category"], jobs["place"]]
        order = np.flatnonzero(row >= 0)
        order = order[np.argsort(jobs["ready"][order], kind="stable")]
        row, times = row[order], jobs["ready"][order]
        period = draws.calendar.hour(times).astype(int) * PERIODS // 24
        fleet = np.bincount(post, minlength=len(held))
        away, busy = _spans(run, off)
        free = _present(times, fleet, post, np.concatenate([away, busy]))
        on_duty = np.tile(fleet.astype(float), (PERIODS, 1))
        if len(away):
            present = _present(times, fleet, post, away)
            for own in np.unique(period):
                on_duty[own] = present[period == own].mean(axis=0)
        share = len(jobs) / max(draws.incidents, 1)
        minutes = share * draws.calendar.horizon / PERIODS
        return _Calls(row, period, *self._nearest_free(row, held, free), on_duty, minutes)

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

    def _losses(self, calls: _Calls, options: Ints) -> tuple[Floats, Floats]:
        """As [period, post]: the mean number of free vehicles, and the loss from one fewer."""
        posts, served = len(options) - 1, calls.first >= 0

        def by_post(chosen: np.ndarray, values: np.ndarray) -> Floats:
            cells = calls.period[chosen] * posts + calls.first[chosen]
            return np.bincount(cells, values, PERIODS * posts).reshape(PERIODS, posts)

        load = self._service[calls.row, options[calls.first]] / calls.minutes
        spare = np.maximum(calls.on_duty - by_post(served, load[served]), 0.05 * calls.on_duty)
        last = calls.last_free
        row, period, first, second = (own[last] for own in calls[:4])
        # Erlang's formula: with a vehicle fewer, the site is empty less often than it had one left.
        kept = spare / np.maximum(calls.on_duty - by_post(last, load[last]), spare + 1e-9)
        worth = self._worth[row, options[first]] - self._worth[row, options[second]]
        loss = direct = kept * by_post(last, worth)
        passed_on = self._service[row, options[second]] / calls.minutes
        for _ in range(8):
            loss = direct + kept * by_post(last, passed_on * _with_mean(loss)[period, second])
        return spare, loss

    def _gains(self, calls: _Calls, options: Ints, spare: Floats, loss: Floats) -> Floats:
        """Calls from one place that found the same post are taken together."""
        pairs, pair = np.unique(
            calls.row * len(options) + calls.first % len(options), return_inverse=True
        )
        counts = np.bincount(calls.period * len(pairs) + pair, minlength=PERIODS * len(pairs))
        counts = counts.reshape(PERIODS, -1).astype(np.float32)
        price, step = _with_mean(loss[:, options[:-1]]), max(_CHUNK_CELLS // loss.shape[1], 1)
        gain, missed = np.zeros((2, *loss.shape))
        for start in range(0, len(pairs), step):
            row, post = np.divmod(pairs[start : start + step], len(options))
            own, option = counts[:, start : start + step], options[post]
            nearer = (self._response[row, :-1] < self._response[row, option, None]).astype("f4")
            load = own * (self._service[row, option] / calls.minutes)
            relief = load * price[:, post] - own * self._worth[row, option]
            gain += own @ (nearer * self._worth[row, :-1]) + relief.astype("f4") @ nearer
            missed += load.astype("f4") @ nearer
        on_duty = np.zeros_like(gain)
        on_duty[:, options[:-1]] = calls.on_duty
        # Erlang's formula again: the further vehicle would be free for only some of those calls.
        return gain * (spare + 1) / (on_duty + 1 + missed)


def _table(by_option: np.ndarray, unanswered: np.ndarray) -> np.ndarray:
    return np.column_stack([by_option.T, unanswered]).astype(np.float32)


def _with_mean(loss: Floats) -> Floats:
    """A call that has to wait takes up some vehicle in the end."""
    return np.column_stack([loss, loss.mean(axis=1)])


def _spans(run: Run, off: Sequence[np.ndarray]) -> tuple[Floats, Floats]:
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
    return away, busy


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
