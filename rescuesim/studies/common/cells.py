"""Runs the cells of a study, saves each as it finishes, and finds it again in the next run.

A cell is filed under a hash of the code and of all its inputs, so a saved one is either exactly
what is asked for or is not used.
"""

import json
import os
import re
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Self

from reports.summary import CellCounts
from rescuesim.workers.pool import Pool
from rescuesim.workers.tasks import Failure, Task, code_digest
from scenarios.cache import digest
from scenarios.errors import InputError
from sim.replicate import Progress

CELLS = "cells.jsonl"
_START = re.compile(rb'(\[("[0-9a-f]*)?)?(\n.*)?', re.DOTALL)  # of a line, even one cut short
_SYNC_SECONDS = 1.0  # a power cut loses at most this much; a killed process loses nothing


def cell_key(*inputs: object) -> str:
    """The name of the cell that these inputs decide."""
    return digest(code_digest(), *inputs)[:32]


class Cells:
    """A file to which finished cells are only ever appended, one line each with a checksum.

    Without a folder, it is a temporary one. Only the cells' positions are kept in memory.
    """

    def __init__(self, folder: str | Path | None, pool: Pool, progress: Progress) -> None:
        self.pool, self.progress, self.path = pool, progress, Path(folder or "") / CELLS
        self.failures: dict[str, str] = {}
        self._file: BinaryIO = self._open() if folder else tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._at = dict(self._index()) if folder else {}
        if not self._at:
            self._refuse_other_file()
        self._earlier, self._asked, self._synced = set(self._at), set[str](), time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _open(self) -> BinaryIO:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            return self.path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot write there ({error.strerror}); choose another folder"
            ) from None

    def _refuse_other_file(self) -> None:
        """A user's own file of the same name must not be appended to."""
        self._file.seek(0)
        if not _START.fullmatch(self._file.read(34)):
            self._file.close()
            raise InputError(
                f"{self.path}: this is not a file of saved cells; move it, or choose another folder"
            )

    def _index(self) -> Iterator[tuple[str, tuple[int, int]]]:
        """Where each whole line lies. One that was cut short or damaged is passed over."""
        start = 0
        with self.path.open("rb") as lines:
            for line in lines:
                text = line.rstrip(b"\n")
                if text == _line(key := text[2:34], text[47:-1]):
                    yield key.decode(), (start, len(text))
                start += len(line)

    def __contains__(self, key: str) -> bool:
        return key in self._at

    def __getitem__(self, key: str) -> Any:
        start, length = self._at[key]
        self._file.seek(start)
        return json.loads(self._file.read(length))[2]

    def forget(self, key: str) -> None:
        """Have a saved cell run again."""
        del self._at[key]
        self._earlier.discard(key)

    def save(self, key: str, value: Any) -> None:
        """Append a cell. If that fails, those before it are untouched."""
        line = _line(key.encode(), json.dumps(value, separators=(",", ":")).encode())
        left = line + b"\n"
        try:
            if self._file.seek(0, os.SEEK_END):
                self._file.seek(-1, os.SEEK_END)
                left = left if self._file.read(1) == b"\n" else b"\n" + left
            while left:
                left = left[self._file.write(left) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise OSError(
                f"{self.path}: {error.strerror}; the {len(self._at):,} cells saved so far are "
                "intact, so make room and run the command again"
            ) from None
        self._at[key] = self._file.tell() - len(line) - 1, len(line)

    def complete(
        self, label: str, keys: Sequence[str], tasks: Callable[[list[int]], Iterable[Task]]
    ) -> None:
        """Run the cells that are not saved. `tasks` makes those at some positions among `keys`.

        Each task's tag is its position. A cell that fails is noted in `failures`.
        """
        self._asked.update(keys)
        first = {key: i for i, key in reversed(list(enumerate(keys)))}
        missing = sorted(i for key, i in first.items() if key not in self)
        if saved := len(self._earlier.intersection(first)):
            label += f" ({saved:,} of {len(first):,} were saved earlier)"
        done = len(first) - len(missing)
        self.progress(label, done, len(first))
        for position, result in self.pool.run(tasks(missing)):
            if isinstance(result, Failure):
                self.failures[keys[position]] = result.message
            else:
                self.save(keys[position], result)
            done += 1
            self.progress(label, done, len(first))

    def account(self) -> CellCounts:
        """How many cells were asked for, how many of them were saved earlier, how many failed."""
        resumed = len(self._asked & self._earlier)
        return {"total": len(self._asked), "resumed": resumed, "failed": len(self.failures)}

    def cautions(self) -> Iterator[str]:
        """A warning if the file holds cells of other inputs."""
        if others := len(self._earlier - self._asked):
            yield (
                f"{self.path}: {others:,} saved cells come from other inputs or another version, "
                "and were not used"
            )


def _line(key: bytes, value: bytes) -> bytes:
    return b'["%b","%08x",%b]' % (key, zlib.crc32(key + value), value)
