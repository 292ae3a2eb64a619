"""What is sent to a worker, and what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Any

from rescuesim.packages import PACKAGES, ROOT
from scenarios.cache import source_digest
from scenarios.errors import InputError

_MOST_HELD = 4  # shared values on one worker; each may be a world with its travel tables
_tokens = count()


@dataclass(frozen=True, eq=False)
class Shared:
    """A large argument. Each worker gets it once, and keeps it for the tasks that follow."""

    value: Any
    token: int = field(default_factory=lambda: next(_tokens))


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised an error, or kept killing its worker."""

    message: str
    is_import_error: bool = False  # a fault of the installation, which every task would meet


class Call:
    """A function with its small arguments. Dask does not look inside, so it alters nothing."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self, *shared: Any) -> Any:
        try:
            return self.function(*shared, *self.arguments)
        except InputError as error:
            if isinstance(error.__context__, ImportError):  # worded for a user's own machine
                return Failure(describe(error.__context__), True)
            return Failure("; ".join(error.problems))
        except Exception as error:  # one bad task must not stop the others
            return Failure(describe(error), isinstance(error, ImportError))


def describe(error: BaseException) -> str:
    """An error's type and text in one line, with those of its cause."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    cause = str(error.__cause__ or "").strip().strip('"').strip().rpartition("\n")[2]
    return f"{text} ({cause})" if cause not in text else text


@dataclass(eq=False)
class Task:
    """A call, which takes the `shared` values as its first arguments. `tag` is the caller's."""

    tag: Any
    shared: tuple[Shared, ...]
    call: Call
    losses: int = 0  # of workers that were running it
    error: str = ""  # why the last of them was lost, unless it died


class Worker(ABC):
    """One worker, as the pool sees it. An error from any method or future means that it is lost."""

    threads = 1
    name = "a worker"

    def __init__(self) -> None:
        self.tasks: dict[Task, Any] = {}  # under way, oldest first, with their futures
        self._held: dict[int, Any] = {}

    def ready(self) -> bool:
        """Whether it has started."""
        return True

    def references(self, task: Task) -> list[Any]:
        """What stands for a task's shared values on this worker. Missing ones are sent."""
        for shared in task.shared:
            known = shared.token in self._held
            self._held[shared.token] = self._held.pop(shared.token) if known else self.send(shared)
        while len(self._held) > max(_MOST_HELD, len(task.shared)):
            self.drop(self._held.pop(next(iter(self._held))))
        return [self._held[shared.token] for shared in task.shared]

    def died(self, error: BaseException) -> bool:
        """Whether an error says no more than that the worker is gone."""
        return False

    @abstractmethod
    def send(self, shared: Shared) -> Any:
        """Put a value on the worker, and return what stands for it."""

    def drop(self, reference: Any) -> None:  # noqa: B027
        """Free a value once the tasks under way are done with it."""

    @abstractmethod
    def submit(self, task: Task) -> Any:
        """Start a task, and return its future."""

    @abstractmethod
    def close(self) -> None:
        """Abandon its tasks, and free what it holds."""


@cache
def code_digest() -> str:
    """A hash of the product's source, so that results of different code are never mixed."""
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    return source_digest(*sorted(sources, key=lambda path: path.parts))
