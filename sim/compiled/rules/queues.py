"""The waiting jobs: one linked list for each incident class, in order of their calls."""

from sim.compiled.native import inlined, rule
from sim.compiled.state import ENDED, IN_QUEUE, NO_HOSPITAL, NONE, NOT_SENT, Run


@rule
def enqueue(run: Run, j: int) -> None:
    """Put a job in its place in the queue."""
    queue, progress, clock = run.queues[run.jobs[j].category], run.progress[j], run.clock[0]
    ahead, behind = queue.tail, NONE
    while ahead > j:
        ahead, behind = run.progress[ahead].ahead, ahead
    progress.status, progress.queued_at = IN_QUEUE, clock.now
    progress.ahead, progress.behind = ahead, behind
    if ahead == NONE:
        queue.head = j
    else:
        run.progress[ahead].behind = j
    if behind == NONE:
        queue.tail = j
    else:
        run.progress[behind].ahead = j
    clock.waiting += 1


@rule
def set_status(run: Run, j: int, status: int) -> None:
    """Move a job on, out of the queue if it is in it."""
    progress, clock = run.progress[j], run.clock[0]
    if progress.status == IN_QUEUE:
        queue = run.queues[run.jobs[j].category]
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
        if not progress.onward:
            progress.wait += clock.now - progress.queued_at
        clock.waiting -= 1
    progress.status = status


@rule
def rewind(run: Run) -> None:
    """Start a pass over the waiting jobs."""
    for c in range(len(run.queues)):
        run.queues[c].cursor = run.queues[c].head


@rule
def next_waiting(run: Run, urgent_kinds: int, other_kinds: int) -> int:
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
def end_job(run: Run, j: int, outcome: int) -> None:
    """A job ends, and with it those of the casualties who rode along."""
    if outcome >= NO_HOSPITAL and outcome != NOT_SENT:
        run.clock[0].stranded = True
    for k in range(j, run.jobs[j].end):
        progress = run.progress[k]
        if k == j or progress.rides_with == j:
            set_status(run, k, ENDED)
            progress.outcome, progress.ended = outcome, run.clock[0].now
            progress.endings += 1
            run.clock[0].unfinished -= 1
