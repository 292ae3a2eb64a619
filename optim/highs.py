"""Runs HiGHS on a program's arrays, so that a time limit or Ctrl-C can always end it.

HiGHS looks at neither its clock nor its callbacks during parts of presolve and of the first
relaxation, which can take minutes. A run that may be ended therefore stays in this process only
while it is small and brief. Any other goes to a child process, which can be killed. The child runs
this file, so the file imports nothing from the project.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import Any, NamedTuple

import highspy
import numpy as np

SMALL = 100_000  # matrix entries; up to here HiGHS keeps to its time limit
BRIEF = 1.0  # seconds
_Status = highspy.HighsModelStatus
_CUT_SHORT = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
Stop = Callable[[], bool]


class Failed(RuntimeError):
    """HiGHS could not take or finish the program."""


class Arrays(NamedTuple):
    """A minimisation with its matrix by columns, and some values of a known solution."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    column_starts: np.ndarray
    rows: np.ndarray
    entries: np.ndarray
    integer: np.ndarray
    known_columns: np.ndarray
    known_values: np.ndarray


class Found(NamedTuple):
    """The end of a run. Without a solution, `values` is empty and the objective infinite."""

    values: np.ndarray = np.zeros(0)
    objective: float = np.inf
    bound: float = -np.inf
    proven: bool = False
    checkpoints: int = 0  # how often the branch and cut asked whether to go on
    timed_out: bool = False


def run(
    arrays: Arrays, options: Mapping[str, Any], seconds: float, stop: Stop | None, most: float
) -> Found:
    """The best solution by the time limit, the stop, or the `most` checkpoints."""
    if stop is None and np.isinf(seconds):
        return _here(arrays, options, most)
    end, found = monotonic() + seconds, Found()

    def over() -> bool:
        return monotonic() >= end or (stop is not None and stop())

    if len(arrays.entries) <= SMALL:
        brief = seconds if seconds < 1.5 * BRIEF else BRIEF
        found = _here(arrays, {**options, "time_limit": float(brief)}, most, stop)
        if not found.timed_out:
            return found
    if over():
        return found
    # The child starts afresh, so that the result does not depend on how far this process got.
    later = _in_child(arrays, options, most, over)
    if later.timed_out:
        better = min(later, found, key=lambda one: one.objective)
        return better._replace(bound=max(found.bound, later.bound), timed_out=True)
    return later


def _here(
    arrays: Arrays,
    options: Mapping[str, Any],
    most: float,
    stop: Stop | None = None,
    report: Callable[[Found], None] | None = None,
) -> Found:
    """One run in this process. `report` hears of each better solution or bound on the way."""
    highs, checkpoints, best = _loaded(arrays, options), 0, Found(timed_out=True)

    def checkpoint(event: Any) -> None:
        nonlocal checkpoints, best
        checkpoints += 1
        event.interrupt(checkpoints > most or (stop is not None and stop()))
        if report and event.data_out.mip_dual_bound > best.bound:
            report(best := best._replace(bound=event.data_out.mip_dual_bound))

    def improved(event: Any) -> None:
        nonlocal best
        values, objective = event.data_out.mip_solution, event.data_out.objective_function_value
        if report and len(values) == len(arrays.cost):
            report(best := best._replace(values=np.array(values), objective=objective))

    highs.cbMipInterrupt.subscribe(checkpoint)
    if report:
        highs.cbMipImprovingSolution.subscribe(improved)
    highs.run()
    return _read(highs, bool(arrays.integer.any()))._replace(checkpoints=checkpoints)


def _loaded(arrays: Arrays, options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, **options}.items():
        highs.setOptionValue(name, value)
    *program, columns, values = arrays
    sizes = len(arrays.cost), len(arrays.row_lower), len(arrays.entries)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    if highs.passModel(*sizes, *form, 0.0, *program) == highspy.HighsStatus.kError:
        raise Failed("HiGHS refused the program")
    if len(columns):
        highs.setSolution(len(columns), columns, values)
    return highs


def _read(highs: highspy.Highs, integer: bool) -> Found:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Found(bound=np.inf, proven=True)
    if status != _Status.kOptimal and status not in _CUT_SHORT:
        raise Failed(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
    proven, timed_out = status == _Status.kOptimal, status == _Status.kTimeLimit
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Found(timed_out=timed_out)
    objective = info.objective_function_value
    bound = objective if proven else info.mip_dual_bound if integer else -np.inf
    return Found(np.array(highs.getSolution().col_value), objective, bound, proven, 0, timed_out)


def _in_child(arrays: Arrays, options: Mapping[str, Any], most: float, over: Stop) -> Found:
    """What a child process has found by its end, or by the time that `over` says so."""
    with TemporaryDirectory(prefix="rescuesim-") as name:
        folder = Path(name)
        np.savez(folder / "program.npz", *arrays)
        command = [sys.executable, "-P", __file__, name, json.dumps([options, most])]
        with (
            open(folder / "errors.txt", "wb") as errors,
            # A session of its own keeps the terminal's Ctrl-C from the child.
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stderr=errors, start_new_session=True
            ) as child,
        ):
            try:
                while child.poll() is None and not over():
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(0.05)
                failed = bool(child.poll()) and not over()
            finally:
                child.kill()
        if failed:
            said = (folder / "errors.txt").read_text(errors="replace").strip().splitlines()
            raise Failed(f"HiGHS failed: {said[-1] if said else 'it may be out of memory'}")
        if not (folder / "found.npz").exists():
            return Found(timed_out=True)
        with np.load(folder / "found.npz") as stored:
            values, *numbers = stored.values()
        return Found(values, *(number.item() for number in numbers))


def _serve(folder: Path, options: Mapping[str, Any], most: float) -> None:
    """The child's work. It ends with its parent, whose death closes the standard input."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    def report(found: Found) -> None:
        np.savez(folder / "partial.npz", *found)
        os.replace(folder / "partial.npz", folder / "found.npz")

    threading.Thread(target=watch, daemon=True).start()
    with np.load(folder / "program.npz") as stored:
        arrays = Arrays(*stored.values())
    report(_here(arrays, options, most, report=report))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), *json.loads(sys.argv[2]))
