"""Runs a whole command, from the start of Python to the written report, and measures it."""

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).parents[1]


class Measured(NamedTuple):
    """One command, with its worker processes."""

    seconds: float
    cpu_seconds: float
    megabytes: float  # the most that was resident at once
    summary: dict[str, Any]
    table: bytes  # COMMAND.csv, if there is one

    def cells(self) -> list[str]:
        """The figures, for a table."""
        return [f"{self.seconds:.1f}", f"{self.cpu_seconds:.1f}", f"{self.megabytes:.0f}"]


def measure(command: str, *arguments: object, **environment: str) -> Measured:
    """Run a command into a fresh folder."""
    cpu: dict[int, float] = {}
    peak, began, before = 0, time.perf_counter(), sum(os.times()[2:4])
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as log:
        words = [sys.executable, "-m", "rescuesim", command, *map(str, arguments), "--out", out]
        process = psutil.Popen(
            words, cwd=ROOT, stdout=log, stderr=log, env=os.environ | environment
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                process.wait(0.2)
        seconds = time.perf_counter() - began
        if not Path(out, "summary.json").exists() or process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
        summary, table = Path(out, "summary.json").read_bytes(), Path(out, f"{command}.csv")
        # The system's count is exact, but misses workers that nobody waited for, and Windows.
        used = max(sum(os.times()[2:4]) - before, sum(cpu.values()))
        rows = table.read_bytes() if table.exists() else b""
    return Measured(seconds, used, peak / 1e6, json.loads(summary), rows)


def empty_caches(folder: str) -> dict[str, str]:
    """The environment in which our cache and Numba's are new folders."""
    return {key: str(Path(folder, key)) for key in ("RESCUESIM_CACHE", "NUMBA_CACHE_DIR")}
