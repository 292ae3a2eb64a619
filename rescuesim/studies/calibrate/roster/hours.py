"""Finds the shifts that best explain the signs of each vehicle.

A score is the log of how much likelier the signs are if the vehicle is on duty than if it is not,
plus the log of how usual such hours are. What is usual is learnt from the other vehicles, so
that a quiet station borrows the hours that the busy ones show.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from rescuesim.studies.calibrate.roster.evidence import Signs
from scenarios.units import DAY

STEP = 15  # minutes
DAILY = int(DAY) // STEP
WEEKLY = 7 * DAILY
EVERY_DAY, ALL_YEAR = tuple(range(7)), tuple(range(12))
_WORKDAYS = EVERY_DAY[:5]
_LENGTHS = np.array([*range(12, DAILY - 11), DAILY])  # from 3 h, and with 3 h off or none
_RUNS = [
    tuple((first + n) % 7 for n in range(days)) for days in range(6, 0, -1) for first in range(7)
]
_DAY_SETS = [EVERY_DAY, *_RUNS]
_ON_DAY = np.array([np.isin(EVERY_DAY, days) for days in _DAY_SETS], dtype=float)
_STARTS = (np.arange(7)[:, None] * DAILY + np.arange(DAILY))[..., None]
# Logs of the odds against a second shift for one vehicle, and against hours that change by season.
_FURTHER_SHIFT, _SEASONS = 3.0, 10.0
_ROUNDS = 3


class Window(NamedTuple):
    """A shift, in steps from midnight. Days count from Monday, and months from January."""

    start: int = 0
    length: int = DAILY
    days: tuple[int, ...] = EVERY_DAY
    months: tuple[int, ...] = ALL_YEAR


ALWAYS = Window()


def on_duty(windows: Sequence[Window]) -> np.ndarray:
    """Whether any of these shifts is on, as [month, step of the week]."""
    on = np.zeros((12, WEEKLY), dtype=bool)
    for own in windows:
        steps = np.array(own.days)[:, None] * DAILY + own.start + np.arange(own.length)
        on[np.ix_(own.months, steps.ravel() % WEEKLY)] = True
    return on


def position(clock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The month and the step of the week of each local time."""
    month = (clock // DAY).astype(int).astype("datetime64[D]").astype("datetime64[M]").astype(int)
    return month % 12, (
        (clock // STEP).astype(int) + 3 * DAILY
    ) % WEEKLY  # 1970 began on a Thursday


@dataclass(frozen=True, eq=False)
class Duty:
    """One vehicle's fitted hours. With no windows, there is no such vehicle."""

    signs: Signs
    windows: tuple[Window, ...] = ()
    doubt: float = 0.0  # the hours a day by which they may well be off
    passed: int = 0  # how often it was passed over within them
    # For each step of the week, the scores of being on duty and of a shift's ending.
    weekly: np.ndarray = field(default_factory=lambda: np.zeros((2, WEEKLY)))


@dataclass(frozen=True)
class Span:
    """Which patterns a log is long enough to show."""

    weekdays: bool
    seasons: bool


def fit_hours(types: list[list[list[Signs]]], span: Span) -> list[list[list[Duty]]]:
    """The hours of each vehicle, as [type][site][vehicle]."""
    fitted = [[[Duty(own) for own in site] for site in sites] for sites in types]
    everywhere = [site for sites in fitted for site in sites]
    for turn in range(_ROUNDS):
        _refit_shared(everywhere)
        now = replace(span, seasons=span.seasons and turn > 0)
        for sites in fitted:
            reliability = _reliability(sites)
            for site in sites:
                for number, duty in enumerate(site):
                    odds = _Odds(everywhere, duty, number == 0, span.weekdays)
                    site[number] = _fit_duty(duty, site[:number], reliability, odds, now)
    return fitted


def _fit_duty(
    duty: Duty, earlier: list[Duty], reliability: float, odds: "_Odds", span: Span
) -> Duty:
    gain, overtime, passed = _gains(duty, earlier, reliability)
    windows, doubt = _best_hours(gain, overtime, odds, span)
    count = int(on_duty(windows)[position(passed)].sum())
    return Duty(duty.signs, windows, doubt, count, np.sum([gain, overtime], axis=1))


def _refit_shared(sites: list[list[Duty]]) -> None:
    """Fit each shift to all who work it. One by one, none would leave a shift that others share."""
    workers: dict[Window, list[tuple[list[Duty], int]]] = {}
    for site in sites:
        for number, duty in enumerate(site):
            if len(duty.windows) == 1 and duty.windows[0].months == ALL_YEAR:
                workers.setdefault(duty.windows[0], []).append((site, number))
    for window, own in workers.items():
        if window != ALWAYS and len(own) > 1:
            gain, overtime = np.sum([site[number].weekly for site, number in own], axis=0)
            scores = _scores(gain, overtime, _Odds([], None, False, window.days != EVERY_DAY))
            best = _window(np.unravel_index(scores.argmax(), scores.shape))
            for site, number in own:
                site[number] = replace(site[number], windows=(best,))


def _reliability(fitted: list[list[Duty]]) -> float:
    """How often a vehicle that is on duty, free and clearly nearest does go."""
    counts = [(0, 0), *(_record(site[0]) for site in fitted if site)]
    went, passed = np.sum(counts, axis=0)
    return float((went + 4) / (went + passed + 5))


def _record(duty: Duty) -> tuple[int, int]:
    """How often it went and was passed over in its hours, or at first, in its best eight."""
    sent, passed = duty.signs.sent, duty.signs.passed
    if duty.windows:
        return int(on_duty(duty.windows)[position(sent)].sum()), duty.passed
    hours = (np.bincount((own // 60 % 24).astype(int), minlength=24) for own in (sent, passed))
    went, missed = (np.convolve(np.tile(own, 2), np.ones(8), "valid") for own in hours)
    best = ((went + 1) / (went + missed + 4)).argmax()
    return int(went[best]), int(missed[best])


def _gains(
    duty: Duty, earlier: list[Duty], reliability: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The score of being on duty in each step, that of a shift's ending there, and the passes."""
    # It says nothing new that a vehicle stayed with a busier one, or that a visitor went for it.
    signs = duty.signs
    passed = signs.passed[~_any_on_duty(earlier, signs.others_free, signs.passed)]
    telling = ~_any_on_duty(earlier, signs.in_place_of, signs.sent)
    sent, since = signs.sent[telling], signs.since[telling]
    # Some sites are passed over for reasons that straight lines and maps do not show.
    went, missed = _record(earlier[0] if earlier else duty)
    goes = min((went + 20 * reliability) / (went + missed + 20), 0.9)
    stray = 0.01 if signs.rank is None else 0.08 if signs.rank else 0.02
    stray += 0.12 * (not signs.is_placed and signs.rank is not None)
    gain, overtime = np.zeros((2, 12, WEEKLY))
    np.add.at(gain, position(sent), -np.log(stray))
    np.add.at(gain, position(passed), np.log((1 - goes) / (1 - stray * goes)))
    np.add.at(gain, position(signs.idle), -signs.chance * (1 - stray))
    month, step = position(sent)
    lag = (sent // STEP - since // STEP).clip(max=DAILY // 4)
    for back in range(int(lag.max(initial=0))):
        np.add.at(overtime, (month[lag > back], step[lag > back] - back), -np.log(stray))
    if signs.rank:  # there is no second vehicle without a first
        off = ~on_duty(earlier[-1].windows)
        gain[off] = np.minimum(gain[off], 0) - 0.05
    return gain, overtime, passed


def _any_on_duty(duties: list[Duty], among: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """Whether any vehicle that `among` marks, as [time, vehicle], is on duty at each time."""
    on = np.array([on_duty(own.windows)[position(clock)] for own in duties], dtype=bool)
    return np.asarray((among & on.reshape(len(duties), len(clock)).T).any(axis=1))


class _Odds:
    """The log of how usual each shift is, given those of the other vehicles."""

    def __init__(
        self, fitted: list[list[Duty]], duty: Duty | None, is_first: bool, weekdays: bool
    ) -> None:
        seen: Counter[Window] = Counter()
        for site in fitted:
            for number, other in enumerate(site):
                for window in other.windows if other is not duty else ():
                    weight = 1.0 if (number == 0) == is_first else 0.4
                    seen[window._replace(months=ALL_YEAR)] += weight  # type: ignore[assignment]
        total = seen.total() + 3
        self.always = float(np.log((seen.pop(ALWAYS, 0) + 1.5) / total))
        self._seen, self._total, self._day_sets = seen, total, len(_DAY_SETS) if weekdays else 1

    @cached_property
    def windows(self) -> np.ndarray:
        """As [set of days, start, length]."""
        chance = 1.5 * _fresh_odds(self._seen, self._day_sets)
        for own, count in self._seen.items():
            chance[_DAY_SETS.index(own.days), own.start, own.length == _LENGTHS] += count
        odds = np.log((chance / self._total).astype("f4"))
        odds[0, :, -1] = -np.inf  # that is `always`
        return odds


def _fresh_odds(seen: Counter[Window], day_sets: int) -> np.ndarray:
    """The chance of each shift that nobody else works. It favours round hours, and others'."""
    steps = np.arange(DAILY)
    edge = np.where(steps % 4 == 0, 1.0, np.where(steps % 2 == 0, 0.15, 0.03))
    edge *= 3 / edge.sum()
    for own in seen:
        edge[[own.start, (own.start + own.length) % DAILY]] += 0.5 * (own.length < DAILY)
    length = np.where(np.isin(_LENGTHS, (32, 40, 48, 64, DAILY)), 3.0, 1.0)
    length[(_LENGTHS < 24) | ((_LENGTHS > 72) & (_LENGTHS < DAILY))] = 0.2
    window = edge[:, None] * edge[(steps[:, None] + _LENGTHS) % DAILY] * length
    usual = {EVERY_DAY: 1.0, _WORKDAYS: 0.15, (5, 6): 0.03, (4, 5): 0.01, EVERY_DAY[:6]: 0.01}
    days = np.array([usual.get(own, 0.001) for own in _DAY_SETS[:day_sets]])
    return (days / days.sum())[:, None, None] * (window / window.sum())


def _best_hours(
    gain: np.ndarray, overtime: np.ndarray, odds: _Odds, span: Span
) -> tuple[tuple[Window, ...], float]:
    """The best shifts for the whole year, or for each of two seasons if that is clearly better."""
    score, windows, doubt = _best_week(gain.sum(axis=0), overtime.sum(axis=0), odds)
    if not span.seasons or gain.clip(min=0).sum() - score < _SEASONS:
        return windows, doubt
    total, seasonal = -_SEASONS, []
    for months in _seasons(gain):
        own = _best_week(gain[list(months)].sum(axis=0), overtime[list(months)].sum(axis=0), odds)
        total += own[0]
        seasonal += [window._replace(months=months) for window in own[1]]
    return (tuple(seasonal) if total > score else windows), doubt


def _seasons(gain: np.ndarray) -> tuple[tuple[int, ...], ...]:
    """The two runs of months that gain most from having daily hours of their own."""
    daily = gain.reshape(12, 7, DAILY).sum(axis=1)
    sums = np.cumsum(np.tile(daily, 2), axis=1)[:, ::2]
    half = np.arange(DAILY // 2)
    scores = (sums[:, half[:, None] + np.arange(DAILY // 2 + 1)] - sums[:, half, None]).reshape(
        12, -1
    )

    def parts(first: int, last: int) -> tuple[tuple[int, ...], ...]:
        return ALL_YEAR[first:last], (*ALL_YEAR[last:], *ALL_YEAR[:first])

    splits = (parts(a, b) for a, b in product(range(12), repeat=2) if 2 <= b - a <= 10)
    return max(splits, key=lambda own: sum(scores[list(m)].sum(axis=0).max() for m in own))


def _best_week(
    gain: np.ndarray, overtime: np.ndarray, odds: _Odds
) -> tuple[float, tuple[Window, ...], float]:
    """The score, the shifts and the doubt. Where a week needs several, they are added in turn."""
    always = float(gain.sum()) + odds.always
    three_hours = np.convolve(np.append(gain, gain[:11]), np.ones(12), "valid")
    if gain.sum() > 100 and three_hours.clip(max=0).sum() > -12:  # no time off could be worth it
        return always, (ALWAYS,), 0.0
    scores = _scores(gain, overtime, odds)
    share, doubt = _mean_share(scores, always)
    options = [(0.0, ()), (always, (ALWAYS,))]
    for first in _openings(scores, share):
        score, windows = float(scores[first]), [_window(first)]
        while score > -5:
            further = _scores(_unexplained(gain, overtime, windows), 0 * overtime, odds)
            best = np.unravel_index(further.argmax(), further.shape)
            if further[best] <= _FURTHER_SHIFT or len(windows) == 4:
                break
            score += float(further[best]) - _FURTHER_SHIFT
            windows.append(_window(best))
        options.append((score, tuple(windows)))
    return *max(options, key=lambda option: option[0]), doubt


def _unexplained(gain: np.ndarray, overtime: np.ndarray, windows: list[Window]) -> np.ndarray:
    """The scores outside these shifts, without the signs that their overtime explains."""
    covered = on_duty(windows)[0]
    after = np.any([np.roll(covered, step) for step in range(1, 7)], axis=0) & overtime.any()
    return np.where(after, gain.clip(max=0), gain) * ~covered


def _scores(gain: np.ndarray, overtime: np.ndarray, odds: _Odds) -> np.ndarray:
    """The score of every shift, as [set of days, start, length]."""
    sums, ends = np.cumsum(np.concatenate([[0], gain, gain])), _STARTS + _LENGTHS
    each_day = sums[ends] - sums[_STARTS] + overtime[ends % WEEKLY] * (_LENGTHS < DAILY)
    return np.tensordot(_ON_DAY[: len(odds.windows)], each_day, 1) + odds.windows


def _shares(day_sets: int) -> np.ndarray:
    """The share of the week that a shift covers, as [set of days, length]."""
    return np.outer(_ON_DAY[:day_sets].sum(axis=1), _LENGTHS) / WEEKLY


def _mean_share(scores: np.ndarray, always: float) -> tuple[float, float]:
    """The share of the week that a shift is expected to cover, and the doubt in hours a day."""
    shares, top = _shares(len(scores)).ravel(), scores.max()
    chances = np.exp((scores - top).clip(min=-50).astype("f4")).sum(axis=1).ravel()
    every = softmax(np.append(np.log(chances) + top, [always, 0.0]))
    variance = np.cov(np.append(shares, [1, 0]), aweights=every, ddof=0)
    return float(np.average(shares, weights=chances)), 24 * float(np.sqrt(variance))


def _openings(scores: np.ndarray, share: float) -> Iterator[tuple[int, ...]]:
    """The best first shift, and the best for Monday to Friday, as weekends may have their own.

    The very best hugs the first and the last job. Of those nearly as good, take the mean length.
    """
    close = np.argwhere(scores >= scores.max() - 0.7)
    off = np.abs(_shares(len(scores))[close[:, 0], close[:, 2]] - share)
    best = close[np.lexsort((-scores[*close.T], off.round(3)))[0]]
    yield tuple(best)
    workdays = _DAY_SETS.index(_WORKDAYS)
    if len(scores) > 1 and best[0] != workdays:
        yield workdays, *map(int, np.unravel_index(scores[workdays].argmax(), scores.shape[1:]))


def _window(index: Sequence[int | np.integer]) -> Window:
    return Window(int(index[1]), int(_LENGTHS[index[2]]), _DAY_SETS[index[0]])
