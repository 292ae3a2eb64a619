"""The jobs that wait for a vehicle: by priority, and then by the time of the call.

A long queue must not be searched from end to end whenever a vehicle is free. So jobs that are alike
form a group, of which only the first is offered: if nobody can take it, nobody can take the others.
And each free vehicle looks only at a shortlist of the groups that it might be able to take.
"""

from collections.abc import Callable, Hashable, Iterator
from heapq import heappop, heappush
from itertools import count

from sim.agents.incident import Job

Ticket = tuple[int, int, int, Job]  # priority, the job's number, a serial number, and the job
Wanted = dict[Hashable, Callable[[Job], bool]]  # the name of each shortlist, and what gets on it


class _Shortlist:
    def __init__(self) -> None:
        self.tickets: list[Ticket] = []  # a heap
        self.seen = 0  # how many of the queue's `_firsts` it has looked at


class Queue:
    """Iterating gives the waiting jobs in their order."""

    def __init__(self, likeness: Callable[[Job], Hashable]) -> None:
        self._likeness, self._serial = likeness, count()
        self.tickets: dict[Job, Ticket] = {}
        self._groups: dict[Hashable, list[Ticket]] = {}  # heaps
        self._group_of: dict[Job, Hashable] = {}
        self._firsts: list[Ticket] = []  # every ticket that has come to the front of its group
        self._shortlists: dict[Hashable, _Shortlist] = {}

    def __len__(self) -> int:
        return len(self.tickets)

    def __contains__(self, job: Job) -> bool:
        return job in self.tickets

    def __iter__(self) -> Iterator[Job]:
        return (ticket[-1] for ticket in sorted(self.tickets.values()))

    def add(self, job: Job) -> None:
        """Put a job in its place."""
        ticket = self.tickets[job] = job.priority, job.number, next(self._serial), job
        likeness = self._group_of[job] = self._likeness(job)
        heappush(group := self._groups.setdefault(likeness, []), ticket)
        if group[0] is ticket:
            self._firsts.append(ticket)

    def remove(self, job: Job) -> None:
        """Take a job out."""
        ticket, likeness = self.tickets.pop(job), self._group_of.pop(job)
        group = self._groups[likeness]
        if group[0] is ticket:
            while group and self.tickets.get(group[0][-1]) is not group[0]:
                heappop(group)
            if group:
                self._firsts.append(group[0])
            else:
                del self._groups[likeness]
        if not self.tickets:
            self._firsts.clear()
            self._shortlists.clear()

    def offer(self, wanted: Callable[[], Wanted], take: Callable[[Job], bool]) -> None:
        """Offer the jobs in turn. `take` removes a job if it gets a vehicle, and says so."""
        passed: list[tuple[_Shortlist, Ticket]] = []
        offered: set[Job] = set()
        shortlists = self._shortlists_for(wanted())
        while shortlists := [own for own in shortlists if own.tickets]:
            shortlist = min(shortlists, key=lambda own: own.tickets[0])
            ticket = heappop(shortlist.tickets)
            if not self._is_first(ticket):
                continue
            if (job := ticket[-1]) in offered or not take(job):
                offered.add(job)
                passed.append((shortlist, ticket))
            else:
                shortlists = self._shortlists_for(wanted()) if self.tickets else []
        for shortlist, ticket in dict.fromkeys(passed):
            heappush(shortlist.tickets, ticket)

    def _is_first(self, ticket: Ticket) -> bool:
        job = ticket[-1]
        return job in self.tickets and self._groups[self._group_of[job]][0] is ticket

    def _shortlists_for(self, wanted: Wanted) -> list[_Shortlist]:
        for name, suits in wanted.items():
            shortlist = self._shortlists.setdefault(name, _Shortlist())
            for ticket in self._firsts[shortlist.seen :]:
                if self._is_first(ticket) and suits(ticket[-1]):
                    heappush(shortlist.tickets, ticket)
            shortlist.seen = len(self._firsts)
        return [self._shortlists[name] for name in wanted]
