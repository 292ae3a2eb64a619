"""The errors and warnings that bad input raises."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from scenarios import notes


class InputError(ValueError):
    """Input that cannot be used. Each problem names the file, the row or key, and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


def warn(message: str) -> None:
    """Tell the user of input that is used all the same, and keep that for the result."""
    notes.current().warnings[message] = None
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def reading_input(folder: Path | None = None, *, pass_on: bool = True) -> Iterator[notes.Notes]:
    """The notes of a block that reads files. At its end, warns of columns that may be misnamed."""
    outer = notes.current()
    with notes.collecting(pass_on=pass_on) as noted:
        noted.folders |= {folder} if folder else set()
        yield noted
        for text in list(noted.near_misses()):
            if text not in noted.warnings and text not in outer.warnings:
                warn(text)


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest known one, or else the choices."""
    names = [name for name in known if name]
    close = [name for name in names if name.casefold() == word.casefold()]
    close = close or get_close_matches(word, names, n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    if not names:
        return "none is defined"
    return "use one of " + ", ".join(names[:12]) + (", …" if len(names) > 12 else "")


class Problems:
    """Gathers the input errors of several `with` blocks, so that users see them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.found += error.problems
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        """Raise what has been gathered, if anything."""
        if self.found:
            raise InputError(*dict.fromkeys(self.found))
