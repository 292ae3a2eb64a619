"""The waiting jobs: one linked list for each incident class, in order of their calls.

Jobs that ask for the same thing at the same place can be served or refused alike. Once two have
been refused, the later one leaves the list and follows the earlier in a chain of their own. A pass
over the list then costs no more as such jobs pile up.
"""

from sim.codes import NO_HOSPITAL, NONE, NOT_SENT
from sim.compiled.native import inlined, rule
from sim.compiled.state import ENDED, IN_QUEUE, Record, State


@rule
def enqueue(run: State, j: int) -> None:
    """Put a job in its place in the queue."""
    queue, progress, clock = run.queues[run.jobs[j].category], run.progress[j], run.clock[0]
    # A new call belongs near the tail, and a job that comes back near the head.
    ahead, behind = queue.tail, queue.head
    while ahead > j and behind < j:
        ahead, behind = run.progress[ahead].ahead, run.progress[behind].behind
    _link(run, queue, j, ahead if ahead < j else run.progress[behind].ahead)
    progress.status, progress.queued_at = IN_QUEUE, clock.now
    clock.waiting += 1


@inlined
def _link(run: State, queue: Record, j: int, ahead: int) -> None:
    behind = queue.head if ahead == NONE else run.progress[ahead].behind
    run.progress[j].ahead, run.progress[j].behind = ahead, behind
    if ahead == NONE:
        queue.head = j
    else:
        run.progress[ahead].behind = j
    if behind == NONE:
        queue.tail = j
    else:
        run.progress[behind].ahead = j


@inlined
def _unlink(run: State, queue: Record, j: int) -> None:
    progress = run.progress[j]
    if progress.ahead == NONE:
        queue.head = progress.behind
    else:
        run.progress[progress.ahead].behind = progress.behind
    if progress.behind == NONE:
        queue.tail = progress.ahead
    else:
        run.progress[progress.behind].ahead = progress.ahead
    if queue.cursor == j:
        queue.cursor = progress.behind


@inlined
def set_status(run: State, j: int, status: int) -> None:
    """Move a job on, out of the queue if it is in it."""
    if run.progress[j].status == IN_QUEUE:
        _dequeue(run, j)
    run.progress[j].status = status


@rule
def _dequeue(run: State, j: int) -> None:
    progress, queue, clock = run.progress[j], run.queues[run.jobs[j].category], run.clock[0]
    earlier, later = progress.earlier_like, progress.later_like
    progress.earlier_like, progress.later_like = NONE, NONE
    if later != NONE:
        run.progress[later].earlier_like = earlier
    if earlier != NONE:
        run.progress[earlier].later_like = later
    else:
        if later != NONE:
            _promote(run, queue, later, j)
        _unlink(run, queue, j)
    if not progress.onward:
        progress.wait += clock.now - progress.queued_at
    clock.waiting -= 1


@rule
def _promote(run: State, queue: Record, j: int, leader: int) -> None:
    """The next job of a chain takes its own place in the list."""
    ahead = leader
    while NONE < run.progress[ahead].behind < j:
        ahead = run.progress[ahead].behind
    _link(run, queue, j, ahead)
    run.progress[j].relaxed = run.progress[leader].relaxed
    if queue.cursor == NONE or j < queue.cursor:
        queue.cursor = j


@rule
def refuse(run: State, j: int) -> None:
    """Nobody can take this job now, so chain it to the last like it that was refused."""
    job, progress = run.jobs[j], run.progress[j]
    if progress.later_like != NONE:
        return
    last = run.last_refused[job.category, job.place, int(job.support)] - 1
    if last < j:
        run.last_refused[job.category, job.place, int(job.support)] = j + 1
    if not NONE < last < j:
        return
    other = run.progress[last]
    alike = run.jobs[last].kinds == job.kinds and other.relaxed == progress.relaxed
    alike &= other.onward == progress.onward and (
        not other.onward or other.meeting == progress.meeting
    )
    if alike and other.status == IN_QUEUE and other.later_like == NONE:
        _unlink(run, run.queues[job.category], j)
        other.later_like, progress.earlier_like = j, last


@rule
def rewind(run: State) -> None:
    """Start a pass over the waiting jobs."""
    for c in range(len(run.queues)):
        run.queues[c].cursor = run.queues[c].head


@rule
def next_waiting(run: State, urgent_kinds: int, other_kinds: int) -> int:
    """The pass's next job, by priority and then first come, that these vehicle types concern."""
    best, rank = NONE, 0
    for c in range(len(run.queues)):
        j, category = run.queues[c].cursor, run.classes[c]
        kinds = urgent_kinds if category.urgent or category.at_sea else other_kinds
        if j == NONE or not category.involved & kinds:
            continue
        if best == NONE or category.priority < rank or (category.priority == rank and j < best):
            best, rank = j, category.priority
    if best != NONE:
        run.queues[run.jobs[best].category].cursor = run.progress[best].behind
    return best


@inlined
def end_job(run: State, j: int, outcome: int) -> None:
    """A job ends, and with it those of the casualties who rode along."""
    if NO_HOSPITAL <= outcome < NOT_SENT:
        run.clock[0].stranded = True
    for k in range(j, run.jobs[j].end):
        progress = run.progress[k]
        if k == j or progress.rides_with == j:
            set_status(run, k, ENDED)
            progress.outcome, progress.ended = outcome, run.clock[0].now
            run.clock[0].unfinished -= 1
