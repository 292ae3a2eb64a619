"""A search's choice, judged on fresh draws beside today's plan and the formulas'."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from reports.geography import geography
from reports.optimize_summary import RECOMMENDED, Asked, Confirmation, OptimizeSummary, Sizing
from reports.result import Result
from reports.sections.optimize_findings import findings
from rescuesim.studies.common.inputs import summary_head, warn
from rescuesim.studies.common.record_tables import delivery_table
from rescuesim.studies.common.replay import replay
from rescuesim.studies.common.scoring import Runs, Tables, add_scores, intervals
from rescuesim.studies.optimize import search_tables
from rescuesim.studies.optimize.question import Question
from rescuesim.studies.optimize.robustness import robustness
from rescuesim.studies.optimize.search import Outcome
from scenarios.feasibility import broken_limits
from scenarios.plan import Plan
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.records import Records
from sim.replicate import Progress, replicate

_CONFIRMED_INCIDENTS = 60_000
_NO_SHIPMENTS = (
    "the start plan is scored without its fixed shipments, since a search sends the nearest stock; "
    "simulate scores it with them"
)
_CUT_SHORT = "the search was cut short to save time; set evaluations for a repeatable one"


def recommend(question: Question, outcome: Outcome, progress: Progress) -> Result:
    """Score the choice and its rivals on the report's draws, and say what follows."""
    report = _Report(question, outcome, progress)
    report.add_formulas()
    report.add_confirmation()
    report.add_changes()
    report.add_search()
    report.add_robustness()
    report.add_deliveries()
    return report.result()


class _Report:
    """The reported plans, their runs, and the summary and tables that grow from them."""

    def __init__(self, question: Question, outcome: Outcome, progress: Progress) -> None:
        self.question, self.outcome, self.progress = question, outcome, progress
        self.model, self.plans = question.model, _plans_to_report(question, outcome)
        self.baseline = next(iter(self.plans))
        self.summary = _head(question, outcome)
        run, engine = self.model.world.settings.run, question.options.engine
        self.runs: Runs = replicate(
            self.model,
            self.plans,
            run.seed,
            run.replications,
            engine=engine,
            workers=outcome.simulator.workers,
            progress=progress,
        )
        self.tables: Tables = add_scores(self.summary, self.model, self.plans, self.runs, engine)

    def add_formulas(self) -> None:
        """What the formulas promised, and the gain over the best of them."""
        choice, summary = self.outcome.choice, self.summary
        for name in self.plans.keys() & choice.analytic:
            summary["plans"][name]["promise"] = choice.analytic[name][1]
        summary |= {"recommended": RECOMMENDED, "best_analytic": None, "gain_over_analytic": None}
        if choice.best_analytic in self.plans:
            ours, theirs = (
                plan_figures(self.model, self.plans[name], self.runs[name])
                for name in (RECOMMENDED, choice.best_analytic)
            )
            summary["best_analytic"] = choice.best_analytic
            summary["gain_over_analytic"] = intervals({k: ours[k] - theirs[k] for k in ours})

    def add_confirmation(self) -> None:
        """Whether both engines give the same for the recommended plan."""
        check = _confirm(self.model, self.plans[RECOMMENDED], self.runs[RECOMMENDED], self.progress)
        self.summary["confirmation"] = check
        if not check["agrees"]:
            problem = "the two engines disagree on the recommended plan; please report this bug"
            warn(self.summary, [problem])

    def add_changes(self) -> None:
        """The recommended plan, and the way to it from the baseline."""
        world, before, after = self.model.world, self.plans[self.baseline], self.plans[RECOMMENDED]
        self.summary["changes"] = search_tables.changes(world, before, after)
        self.summary["baseline_breaks"] = list(broken_limits(world, before))
        self.tables["plan"] = after.to_frame()

    def add_search(self) -> None:
        """How the search went."""
        choice = self.outcome.choice
        self.tables |= search_tables.of_search(self.outcome.simulator, choice)
        if choice.front:
            self.tables["front"] = search_tables.front(self.summary)
        if choice.sizer:
            met = choice.sizer.tested.get(choice.recommended, (None, False))[1]
            self.summary["sizing"] = Sizing(met=met, complete=choice.sizer.complete)

    def add_robustness(self) -> None:
        """Each plan under each stress."""
        if self.question.robust:
            self.progress("Scoring under stress", 0, 1)
            found = robustness(self.outcome.simulator, self.plans)
            self.summary["robust"], self.tables["robustness"] = found
            self.progress("Scoring under stress", 1, 1)

    def add_deliveries(self) -> None:
        """The loads of the first replication, in a relief case."""
        if self.model.world.scenario.relief:
            first = {name: own[:1] for name, own in self.runs.items()}
            self.tables["deliveries"] = delivery_table(self.model, first)

    def result(self) -> Result:
        """With the findings, the map and a day's replay."""
        self.summary["findings"] += (f.text for f in findings(cast(OptimizeSummary, self.summary)))
        shown = {name: self.plans[name] for name in (RECOMMENDED, self.baseline)}
        day = replay(self.model, shown, self.progress)
        return Result(self.summary, self.tables, geography(self.model.world) | day)


def _head(question: Question, outcome: Outcome) -> dict[str, Any]:
    """The start of the summary: what was asked, and what the search spent."""
    options, robust, aim = question.options, question.robust, question.goals[0]
    asked = Asked(
        method=options.method,
        objectives=[goal.name for goal in question.goals],
        moves=options.moves,
        add=options.add,
        target=None if question.most_cost is None else aim.as_figure(question.most_cost),
        stresses=[own.name for own in robust.situations[1:]] if robust else [],
    )
    today = {question.today_name: question.today} if question.today else {}
    limits = outcome.simulator.budget.evaluations, outcome.resources.time_limit
    inputs = asked, today, robust and robust.aim, options.alternatives, *limits
    summary = summary_head("optimize", question.model.world.scenario, *inputs)
    summary |= asked
    summary |= {"figures": [goal.figure for goal in question.goals], "search": outcome.effort}
    if question.today and question.today.shipments:
        warn(summary, [_NO_SHIPMENTS])
    if outcome.effort["stopped"] == "time" and outcome.resources.time_limit is None:
        warn(summary, [_CUT_SHORT])
    return summary


def _plans_to_report(question: Question, outcome: Outcome) -> dict[str, Plan]:
    """The baseline first: today's plan, or without one the best formula's."""
    space, choice = question.space, outcome.choice
    analytic: dict[str, Plan] = {}
    for name in sorted(choice.analytic, key=lambda name: name != choice.best_analytic):
        plan = space.plan(np.array(choice.analytic[name][0]))
        if not (name.endswith("-greedy") and plan in analytic.values()):
            analytic[name] = plan
    # The effect of fixed shipments would otherwise be credited to the moves.
    today = {question.today_name: Plan(question.today.rows)} if question.today else {}
    baseline = today or {choice.best_analytic: analytic[choice.best_analytic]}
    if space.origin is not None or choice.sizer:
        analytic = {}  # they answer another question
    recommended = space.plan(np.array(choice.recommended))
    for plan in today.values():
        if plan.counts() == recommended.counts():
            recommended = plan  # in the same order, so that ties fall the same way
    plans = baseline | {RECOMMENDED: recommended} | analytic
    for stem, keys in (("alternative", choice.alternatives), ("front", choice.front)):
        plans |= {f"{stem}-{n}": space.plan(np.array(key)) for n, key in enumerate(keys, start=1)}
    for name, counts in outcome.others.items():
        plan = space.plan(counts)
        plans[name] = recommended if plan.counts() == recommended.counts() else plan
    return plans


def _confirm(model: Model, plan: Plan, runs: Sequence[Records], progress: Progress) -> Confirmation:
    """Play the report's first replications again on the SimPy engine, and compare every record."""
    label = "Confirming on the SimPy engine"
    progress(label, 0, 1)
    count = int(np.clip(_CONFIRMED_INCIDENTS // max(len(runs[0].time), 1), 1, len(runs)))
    again = replicate(
        model, {"": plan}, model.world.settings.run.seed, count, engine="simpy", workers=1
    )[""]
    agrees = all(
        np.array_equal(a.response, b.response, equal_nan=True)
        and np.array_equal(a.to_hospital, b.to_hospital, equal_nan=True)
        and np.array_equal(a.deliveries, b.deliveries)
        for a, b in zip(again, runs, strict=False)
    )
    progress(label, 1, 1)
    incidents = sum(len(run.time) for run in again)
    return {"engine": "simpy", "replications": count, "incidents": incidents, "agrees": agrees}
