"""The plans that a recommendation's report sets side by side."""

from optim.search.space import Candidate, same_plan
from optim.siting.proposals import Proposal
from reports.optimize_summary import RECOMMENDED
from rescuesim.studies.optimize.question import Question
from rescuesim.studies.optimize.search import Outcome
from scenarios.plan import Plan


def reported_plans(question: Question, outcome: Outcome) -> dict[str, Plan]:
    """The baseline first: today's plan, or without one the best proposal."""
    choice, proposed = outcome.choice, reported_proposals(question, outcome)[0]
    plans = {question.today_name: question.today} if question.today else {}
    plans = plans or {proposed[0].name: proposed[0].plan}

    def built(candidate: Candidate) -> Plan:
        """A plan that is already listed keeps its order, so that ties fall the same way."""
        plan = question.space.plan(candidate)
        return next((listed for listed in plans.values() if same_plan(listed, plan)), plan)

    plans[RECOMMENDED] = built(choice.recommended)
    plans |= {name: built(plan) for name, plan in choice.references.items()}
    plans |= {own.name: built(own.plan) for own in proposed}
    for stem, found in (("alternative", choice.alternatives), ("front", choice.front)):
        plans |= {f"{stem}-{n}": built(own) for n, own in enumerate(found, start=1)}
    return plans | {name: built(plan) for name, plan in outcome.others.items()}


def reported_proposals(
    question: Question, outcome: Outcome
) -> tuple[list[Proposal], list[Proposal]]:
    """The proposals to simulate, the best first, and those for which there is no time.

    A greedy covering plan that repeats another is in neither list.
    """
    choice, listed = outcome.choice, list[Proposal]()
    every = [*choice.proposals.covering, *choice.proposals.published]
    for own in sorted(every, key=lambda own: own.name != choice.best_proposal):
        repeats = any(own.plan == other.plan for other in listed)
        if not (repeats and own.method == "greedy" and own in choice.proposals.covering):
            listed.append(own)
    needed = question.today is None  # as the baseline
    if (
        question.space.origin is not None or question.space.stations or choice.sizer
    ):  # they answer another question
        return listed[:needed], []
    count = max(outcome.most_proposals, needed)
    return listed[:count], listed[count:]
