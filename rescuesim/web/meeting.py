"""The state behind the page: the user's plans, their comparisons, and any search under way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from threading import Event, RLock, Thread
from time import monotonic
from uuid import uuid4

from rescuesim.web.background import Estimator, told
from rescuesim.web.comparison import Comparer, Comparison, Question
from rescuesim.web.drafts import Conditions, Draft
from rescuesim.web.edits import Delete, Edit, Save, all_drafts
from rescuesim.web.searches import Goal, improved
from rescuesim.web.variants import Variants
from rescuesim.web.workspace import Workspace, WorkspaceFile
from scenarios.errors import InputError
from sim.engines import Engine

_PROGRESS_SECONDS = 0.25


@dataclass(eq=False)
class Search:
    """A search that is running, or whose outcome is still to be shown."""

    goal: Goal
    start: Draft
    label: str = "Starting"
    share: float = 0.0
    stop: Event = field(default_factory=Event)
    running: bool = True
    problem: str = ""


class Meeting:
    """Any thread may call its methods. `version` changes whenever the page has to."""

    def __init__(self, variants: Variants, file: WorkspaceFile, engine: Engine) -> None:
        self.variants, self.file, self.engine = variants, file, engine
        today = Draft.of(variants.today_name, variants.today)
        self.work = file.read() or Workspace(draft=today)
        file.write(self.work)  # now, so that a folder which cannot be written is known at once
        self.search: Search | None = None
        self.run_id, self.version, self.closed = uuid4().hex, 0, False
        self._versions: Iterator[int] = count(1)
        self._lock, self._searcher = RLock(), Thread()
        self._estimator = Estimator(Comparer(variants, engine), self._changed)
        self._ask()

    def comparison(self, draft: Draft, conditions: Conditions) -> Comparison:
        """What is known so far of a plan against today's."""
        return self._estimator[self._question(draft, conditions)]

    def edit(self, edit: Edit) -> None:
        """Make a change and save it, or raise and change nothing."""
        with self._lock:
            self._keep(edit.apply(self.work, self.variants))
            if self.search and not isinstance(edit, Save | Delete):
                self.search.stop.set()
                self.search = None
        self._changed()

    def start_search(self, goal: Goal) -> None:
        """Search from the plan on the map, which is then replaced by what is found."""
        with self._lock:
            if self.search and self.search.running:
                raise InputError("a search is already running; stop it first")
            self.variants.check(self.work.draft)
            self.search = search = Search(goal, self.work.draft)
            arguments = search, self.work.conditions, self._searcher
            self._searcher = Thread(target=self._search, args=arguments, daemon=True)
            self._searcher.start()
        self._changed()

    def stop_search(self) -> None:
        """End the search with the best plan so far."""
        if search := self.search:
            search.stop.set()
        self._changed()

    def close(self, patience: float) -> None:
        """Give up all work, and wait so many seconds for each thread to end."""
        self.closed = True
        self.stop_search()
        self._estimator.close(patience)
        if self._searcher.is_alive():
            self._searcher.join(patience)

    def _changed(self) -> None:
        self.version = next(self._versions)

    def _keep(self, work: Workspace) -> None:
        self.file.write(work)
        self.work = work
        self._ask()

    def _question(self, draft: Draft, conditions: Conditions) -> Question:
        return Question(self.variants.plan(draft), draft.sites, conditions)

    def _ask(self) -> None:
        drafts = [self.work.draft, *all_drafts(self.work, self.variants).values()]
        self._estimator.want([self._question(own, self.work.conditions) for own in drafts])

    def _search(self, search: Search, conditions: Conditions, earlier: Thread) -> None:
        shown = 0.0

        def progress(label: str, done: float, total: float) -> None:
            nonlocal shown
            search.label, search.share = label, done / (total or 1)
            if monotonic() - shown > _PROGRESS_SECONDS:
                shown = monotonic()
                self._changed()

        if earlier.is_alive():  # a cancelled search that has not yet noticed
            earlier.join()
        try:
            found = improved(
                self.variants,
                search.start,
                conditions,
                search.goal,
                self.engine,
                progress,
                search.stop.is_set,
            )
            with self._lock:
                if self.search is search and not self.closed:
                    self._keep(self.work.showing(found))
        except Exception as error:
            search.problem = told(error)
        search.running = False
        self._changed()
