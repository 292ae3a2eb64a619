"""The thread that works out comparisons, always the most wanted one first."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Condition, Event, Thread

from rescuesim.web.comparison import Comparer, Comparison, Question
from rescuesim.workers.tasks import describe
from scenarios.errors import InputError
from sim.engines import STOP

_KEPT = 40  # comparisons besides the wanted ones, so that undo answers at once


def told(error: Exception) -> str:
    """An error in words for the page. One that is no fault of the input is logged too."""
    if isinstance(error, InputError):
        return "\n".join(error.problems)
    logging.getLogger(__name__).error("unexpected error", exc_info=error)
    return f"unexpected error: {describe(error)}"


class Estimator:
    """`changed` is called whenever there is something new to show."""

    def __init__(self, comparer: Comparer, changed: Callable[[], None]) -> None:
        self._comparer, self._changed = comparer, changed
        self._found: dict[Question, Comparison] = {}
        self._wanted: Sequence[Question] = ()
        self._running: Question | None = None
        self._turn, self._cancel, self._closed = Condition(), Event(), False
        self._thread = Thread(target=self._work, name="estimates", daemon=True)
        self._thread.start()

    def want(self, questions: Sequence[Question]) -> None:
        """Answer these, in this order. Work on any but the first open one is cancelled."""
        with self._turn:
            self._wanted = questions
            if self._running and self._running != self._next():
                self._cancel.set()
                if not self[self._running].finished:
                    self._found.pop(self._running, None)
            self._turn.notify()

    def __getitem__(self, question: Question) -> Comparison:
        return self._found.get(question) or Comparison()

    def close(self, patience: float) -> None:
        """Give up the work, and wait so many seconds for the thread to end."""
        with self._turn:
            self._closed = True
            self.want(())
        self._thread.join(patience)

    def _next(self) -> Question | None:
        return next((own for own in self._wanted if not self[own].finished), None)

    def _work(self) -> None:
        STOP.set(self._cancel)
        while True:
            with self._turn:
                self._turn.wait_for(lambda: self._closed or self._next())
                self._running = question = self._next()
                self._cancel.clear()
            if question is None:
                return
            with suppress(KeyboardInterrupt):  # how the engine answers a cancellation
                self._answer(question)

    def _answer(self, question: Question) -> None:
        try:
            for comparison in self._comparer.compare(question):
                if not self._publish(question, comparison):
                    return
        except Exception as error:  # the next change may well succeed
            self._publish(question, Comparison(finished=True, problem=told(error)))

    def _publish(self, question: Question, comparison: Comparison | None) -> bool:
        """Returns whether the question is still wanted."""
        with self._turn:
            if self._cancel.is_set() or comparison is None:
                return not self._cancel.is_set()
            self._found[question] = comparison
            for old in [own for own in self._found if own not in self._wanted][:-_KEPT]:
                del self._found[old]
        self._changed()
        return True
