"""Whether a fitted scenario reproduces its log well enough to choose sites by."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from reports.text.calibration import GROUPS, MEASURE_NAMES, amount
from rescuesim.studies.calibrate.comparison import MEASURES
from rescuesim.studies.calibrate.errors import GROUPINGS, RISK, tested, true_error
from rescuesim.studies.calibrate.replay import NEAREST_FIRST, Replay
from scenarios.schema.calibration import FIT, NOT_FIT, TOO_FEW, UNTESTED, VERDICTS

Runs = list[dict[str, np.ndarray]]
PLACES = ("area", "neighbourhood")
UNAIDED = "unaided"
_OF_GUESS = 0.75  # of the error of guessing one mean everywhere
_LEAST, _MOST = 0.05, 0.15  # of the mean time: an error that is always allowed, and never
_OF_QUANTILE = 0.1
_OF_NEAREST = 0.25
_FEWEST_CALLS, _FEWEST_SPELLS = 50, 8  # below which the bounds themselves cannot be trusted
_LONGEST = 0.99  # the share of the calls whose times are judged uncut
_RESAMPLES = 200


@dataclass(frozen=True)
class Check:
    """An error without the part that chance explains, its bounds, and how large it may be."""

    measure: str
    by: str  # a grouping, or a statistic of the whole region
    error: float
    low: float
    high: float
    allowed: float

    @property
    def outcome(self) -> str:
        """`passed` or `failed` beyond doubt, or else `open`."""
        if self.low > self.allowed:
            return "failed"
        return "passed" if self.high <= self.allowed else "open"

    def words(self) -> str:
        """What is wrong, for a check that failed."""
        error, allowed = (amount(self.measure, value) for value in (self.error, self.allowed))
        name = MEASURE_NAMES[self.measure].lower()
        return f"{GROUPS[self.by].lower()}, '{name}' is off by {error}, and {allowed} is allowed"


def judge(replay: Replay, fresh: Runs, step: float) -> dict[str, Any]:
    """The verdict and its checks.

    `fresh` holds the times of runs with random calls. `step` is the log's rounding of times.
    """
    calls = tested(replay, MEASURES[0])
    enough = len(calls) >= _FEWEST_CALLS and calls["spell"].nunique() >= _FEWEST_SPELLS
    checks = [*_by_group(replay), *_region_wide(replay, fresh, step)] if enough else []
    failed = [check for check in checks if check.outcome == "failed"]
    by_place = [c for c in checks if c.by in PLACES and c.measure == MEASURES[0]]
    held_back = f"the {len(calls):,} calls held back"
    if failed:
        verdict, reason = NOT_FIT, _failure(failed)
    elif replay.calls["fitted"][replay.calls["tested"]].any():
        verdict, reason = UNTESTED, "no days were held back"
    elif (
        checks
        and all(check.outcome == "passed" for check in by_place)
        and all(check.error <= _tolerated(check, calls) for check in checks)
    ):
        verdict = FIT
        reason = f"its errors by area, hour and class were within limits on {held_back}"
    else:
        verdict = TOO_FEW
        reason = f"{held_back} neither confirm nor refute it"
    listed = [asdict(check) | {"outcome": check.outcome} for check in checks]
    return verdict_of(verdict, reason) | {"checks": listed}


def _tolerated(check: Check, calls: pd.DataFrame) -> float:
    """The largest estimate that an open check may have in a pass. Few calls share an hour."""
    if check.by in GROUPINGS and check.by not in PLACES:
        return max(check.allowed, _MOST * calls["observed"].mean())
    return check.allowed


def verdict_of(verdict: str, reason: str) -> dict[str, Any]:
    """The summary's entry."""
    text = f"{VERDICTS[verdict].capitalize()}: {reason}."
    return {"verdict": verdict, "reason": reason, "text": text, "checks": []}


def _failure(failed: list[Check]) -> str:
    """The cause that comes first, and its worst check. Wrong places upset all the rest."""
    from_dispatch = [check for check in failed if check.measure != MEASURES[1]]
    if own := [check for check in from_dispatch if check.by in (*PLACES, UNAIDED)]:
        cause = "the stations, the plan or the roads do not explain the log"
    elif own := from_dispatch:
        cause = "the simulated trips are not those of the log"
    else:
        own, cause = failed, "the simulated waits before dispatch are not those of the log"
    return f"{cause} ({max(own, key=lambda check: check.low / check.allowed).words()})"


def _by_group(replay: Replay) -> Iterator[Check]:
    for measure in MEASURES:
        calls = tested(replay, measure)
        # One call that waited for hours would otherwise hide every other error.
        longest = max(calls["observed"].quantile(_LONGEST), calls["simulated"].max())
        observed = calls["observed"].clip(upper=longest)
        # Siting turns on differences. The level is checked for the region as a whole.
        errors, guessed = (own - own.mean() for own in (calls["simulated"] - observed, observed))
        least, most = (share * max(observed.mean(), 1) for share in (_LEAST, _MOST))
        for by in GROUPINGS:
            groups, allowed = (calls[by], calls["spell"]), most
            # The fit has no dispatch delay by hour, which the times from the call may show.
            if by in PLACES or measure == MEASURES[0]:
                allowed = np.clip(_OF_GUESS * true_error(guessed, *groups)[0], least, most)
            if by in PLACES or calls[by].nunique() > 1:
                yield Check(measure, by, *true_error(errors, *groups), float(allowed))
            # Factors must not stand in for stations, so distance alone has to explain enough.
            if by == PLACES[1] and measure == MEASURES[0] and calls["local_effect"].any():
                plain = errors - calls["local_effect"] + calls["local_effect"].mean()
                limit = max(_OF_GUESS * true_error(guessed, *groups)[0], least)
                yield Check(measure, UNAIDED, *true_error(plain, *groups), limit)
    if len(calls := tested(replay, NEAREST_FIRST)) >= _FEWEST_CALLS:
        bounds = true_error(calls["simulated"] - calls["observed"], calls["area"], calls["spell"])
        yield Check(NEAREST_FIRST, "area", *bounds, _OF_NEAREST)


def _region_wide(replay: Replay, fresh: Runs, step: float) -> Iterator[Check]:
    for measure in MEASURES:
        calls, runs = tested(replay, measure), [run[measure] for run in fresh]
        if len(times := np.concatenate(runs)) < _FEWEST_CALLS:
            continue
        # The fitted days were a sample too, and the scenario has inherited their luck.
        widening = np.sqrt(1 + len(calls) / replay.calls["fitted"].sum())
        reach = stats.t.ppf(1 - RISK, calls["spell"].nunique() - 1) * widening
        for name, level in (("median", 0.5), ("p90", 0.9)):
            seen = float(calls["observed"].quantile(level))
            error = max(abs(float(np.quantile(times, level)) - seen) - step / 2, 0.0)
            # A few days may have met no long queue, and then do not show how much days differ.
            chance = max(_quantile_error(calls, level), _simulated_error(times, len(calls), level))
            half = float(reach * chance)
            allowed = _OF_QUANTILE * max(seen, 1)
            yield Check(measure, name, error, max(error - half, 0.0), error + half, allowed)


def _quantile_error(calls: pd.DataFrame, level: float) -> float:
    """The standard error of an observed quantile, by drawing whole spells again."""
    calls, rng = calls.sort_values("observed"), np.random.default_rng(0)
    spell, spells = pd.factorize(calls["spell"])
    ranks = []
    for drawn in rng.multinomial(len(spells), np.ones(len(spells)) / len(spells), _RESAMPLES):
        total = np.cumsum(drawn[spell])
        ranks.append(np.searchsorted(total, level * total[-1]))
    return float(calls["observed"].to_numpy()[ranks].std())


def _simulated_error(times: np.ndarray, calls: int, level: float) -> float:
    """The same for so many calls in a row, from stretches of the simulated `times`."""
    size = min(calls, len(times) // _FEWEST_SPELLS)
    stretches = times[: len(times) // size * size].reshape(-1, size)
    return float(np.quantile(stretches, level, axis=1).std(ddof=1) * np.sqrt(size / calls))
