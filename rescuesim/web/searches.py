"""Runs the search of `optimize` from the plan on the map."""

from collections import Counter
from collections.abc import Callable
from typing import Literal

from rescuesim.studies.optimize.options import Options
from rescuesim.studies.optimize.question import question_for
from rescuesim.studies.optimize.search import best_plan
from rescuesim.web.drafts import Conditions, Draft, Post, posts_of
from rescuesim.web.variants import Variants
from scenarios.errors import InputError
from scenarios.plan import Plan
from sim.engines import Engine, load_engines
from sim.replicate import Progress, worker_count

Goal = Literal["suggest", "optimize"]
# The most evaluations and seconds: about what a room full of people will wait for.
BUDGETS = {"suggest": (2_000, 15.0), "optimize": (12_000, 60.0)}


def improved(
    variants: Variants,
    start: Draft,
    conditions: Conditions,
    goal: Goal,
    engine: Engine,
    progress: Progress,
    stop: Callable[[], bool],
) -> Draft:
    """The best plan found for the same vehicles: one move away, or any number."""
    model, plan = variants.model(start.sites, conditions), variants.plan(start)
    pinned = Counter({post._replace(pinned=False): n for post, n in start.rows if post.pinned})
    options = Options(
        moves=1 if goal == "suggest" else plan.fleet().total(),
        pinned=Plan([(p.site, p.vehicle, n, p.shift, p.crew) for p, n in pinned.items()]),
        barred=start.closed,
        engine=engine,
    )
    question = question_for(model, plan, options)
    load_engines(
        model, model.draw(0), [engine]
    )  # so that compiling takes none of the search's time
    evaluations, seconds = BUDGETS[goal]
    found = best_plan(
        question,
        evaluations,
        time_limit=seconds,
        workers=worker_count(None),
        progress=progress,
        stop=stop,
    )
    draft = _as_draft(start, posts_of(found), pinned)
    # A search may give up fixed shipments and assignments, and has then scored its plan without.
    if draft != start and (found.shipments, found.assignments) != (
        plan.shipments,
        plan.assignments,
    ):
        return draft.model_copy(update={"released": True})
    return draft


def _as_draft(start: Draft, found: Counter[Post], pinned: Counter[Post]) -> Draft:
    if pinned - found:
        raise InputError("the pinned vehicles cannot all stay within the scenario's limits")
    posts = found - pinned + Counter({p._replace(pinned=True): n for p, n in pinned.items()})
    return start if posts == start.posts else start.with_posts(posts)
