"""A search's choice, judged on fresh draws beside today's plan and the models'."""

from time import monotonic
from typing import Any, cast

import pandas as pd

from optim.search.deployment import model_for, relocation_of
from reports.geography import geography
from reports.optimize_summary import RECOMMENDED, Asked, OptimizeSummary, SiteGains, Sizing
from reports.result import Result
from reports.sections.optimize_findings import disagreement, findings
from rescuesim.studies.common.inputs import summary_head, warn
from rescuesim.studies.common.record_tables import delivery_table
from rescuesim.studies.common.replay import replay
from rescuesim.studies.common.scoring import Runs, Tables, add_scores, intervals
from rescuesim.studies.common.stopping import seconds
from rescuesim.studies.optimize import search_tables
from rescuesim.studies.optimize.breaches import left_out_beyond, lost_beyond
from rescuesim.studies.optimize.ceiling import beyond_reach, ceiling
from rescuesim.studies.optimize.confirmation import confirm, unconfirmed
from rescuesim.studies.optimize.deployment_report import DeploymentReport
from rescuesim.studies.optimize.losers import loser_table, losses, possible_losers
from rescuesim.studies.optimize.new_sites import sites_only_in
from rescuesim.studies.optimize.promises import proposal_table, proposed
from rescuesim.studies.optimize.question import Question, settled
from rescuesim.studies.optimize.reported_plans import reported_plans, reported_proposals
from rescuesim.studies.optimize.robustness import under_stress
from rescuesim.studies.optimize.search import Outcome
from rescuesim.studies.optimize.stations import stations_of
from rescuesim.studies.optimize.written_scenario import as_written, written_scenario
from scenarios.feasibility import broken_limits, unpaid_hours
from scenarios.plan import Plan
from sim.metrics.figures import plan_figures
from sim.records import Records
from sim.replicate import Progress, replicate

_NO_SHIPMENTS = (
    "the start plan is scored without its fixed shipments, since a search sends the nearest stock; "
    "simulate scores it with them"
)
_SLOW_REPORT = (
    "scoring the result alone took longer than the time limit; "
    "lower replications or duration to keep within it"
)
_CUT_SHORT = "the search was cut short to save time; set evaluations for a repeatable one"


def recommend(question: Question, outcome: Outcome, progress: Progress) -> Result:
    """Score the choice and the other plans on the report's draws, and say what follows."""
    report = _Report(question, outcome, progress)
    report.add_proposals()
    report.add_changes()
    report.add_stations()
    report.add_losers()
    report.add_unreached()
    report.add_search()
    report.add_robustness()
    report.add_confirmation()
    report.add_deliveries()
    report.add_deployment()
    return report.result()


class _Report:
    """The reported plans, their runs, and the summary and tables that grow from them."""

    def __init__(self, question: Question, outcome: Outcome, progress: Progress) -> None:
        self.question, self.outcome, self.progress = question, outcome, progress
        self.plans = reported_plans(question, outcome)
        self.question = question = settled(question, self.plans.values())
        self.model = question.model.for_plans(self.plans.values())
        if question.options.writes_scenario:
            self.model = as_written(self.model)
        self.baseline, self.began = next(iter(self.plans)), monotonic()
        self.summary = _head(question, outcome)
        self.typed = cast(OptimizeSummary, self.summary)  # the same, for those who read it
        self.runs = self._simulate()
        engine = question.options.engine
        asides = {own.name for own in reported_proposals(question, outcome)[0]}
        self.tables: Tables = add_scores(
            self.summary, self.model, self.plans, self.runs, engine, asides
        )

    def _simulate(self) -> Runs:
        """A plan that is listed under several names runs once."""
        run, names = self.model.world.settings.run, {p: name for name, p in self.plans.items()}
        by_policy: dict[tuple, dict[str, Plan]] = {}
        for plan, name in names.items():
            by_policy.setdefault(tuple(relocation_of(plan).items()), {})[name] = plan
        runs: dict[str, list[Records]] = {}
        for plans in by_policy.values():
            runs |= replicate(
                model_for(self.model, next(iter(plans.values()))),
                plans,
                run.seed,
                run.replications,
                engine=self.question.options.engine,
                workers=self.outcome.simulator.workers,
                progress=self.progress,
                paired=True,
            )
        return {name: runs[names[plan]] for name, plan in self.plans.items()}

    def add_proposals(self) -> None:
        """What the models promised, and the gain over the best of their plans."""
        summary, choice, entries = self.summary, self.outcome.choice, []
        simulated, skipped = reported_proposals(self.question, self.outcome)
        if skipped and self.outcome.effort["stopped"] != "interrupt":
            names = ", ".join(own.name for own in skipped)
            warn(summary, [f"the time limit left no room to report on the plans of {names}"])
        for own in simulated:
            if own.promise["on_time"] is not None:
                summary["plans"][own.name]["promise"] = own.promise["on_time"]
            runs, breaks = self.runs[own.name], self._broken_safeguards(own.name)
            entries.append(proposed(self.model, own, runs, summary["figures"][0], breaks))
        summary |= {"proposals": entries, "no_proposal": choice.proposals.absent}
        summary |= {"recommended": RECOMMENDED, "best_analytic": None, "gain_over_analytic": None}
        if entries:
            ours, theirs = (
                plan_figures(self.model, self.plans[name], self.runs[name])
                for name in (RECOMMENDED, choice.best_proposal)
            )
            summary["best_analytic"] = choice.best_proposal
            summary["gain_over_analytic"] = intervals({k: ours[k] - theirs[k] for k in ours})
            self.tables["proposals"] = proposal_table(entries)

    def add_confirmation(self) -> None:
        """Whether both engines give the same for the recommended plan, also at its worst."""
        if self.outcome.effort["stopped"] == "interrupt":
            self.summary["confirmation"] = unconfirmed("the search was interrupted")
            return
        models, limit = {"": self.model}, seconds(self.outcome.resources.time_limit)
        if robust := self.question.robust:
            worst = self.typed["robust"]["plans"][RECOMMENDED]["worst"]
            stresses = (own for own in robust.situations[1:] if own.name == worst)
            models |= {own.name: self.model.under(own.stress) for own in stresses}
        plan = self.plans[RECOMMENDED]
        models = {name: model_for(model, plan) for name, model in models.items()}
        self.summary["confirmation"] = confirm(models, plan, limit, self.progress)
        if problem := disagreement(self.typed):
            warn(self.summary, [problem])

    def add_changes(self) -> None:
        """The recommended plan, and the way to it from the baseline."""
        world, before, after = self.model.world, self.plans[self.baseline], self.plans[RECOMMENDED]
        self.summary["changes"] = search_tables.changes(world, before, after)
        self.summary["baseline_breaks"] = list(broken_limits(world, before))
        self.tables["plan"] = after.to_frame()
        if self.question.today:
            unpaid = unpaid_hours(world, before, after)
            warn(self.summary, [f"plan '{RECOMMENDED}': {caution}" for caution in unpaid])

    def add_stations(self) -> None:
        """The sites to open and to give up, if that was asked, and the gain at each place."""
        question, before, after = self.question, self.plans[self.baseline], self.plans[RECOMMENDED]
        if question.offers or question.options.chooses_stations:
            before = stations_of(before, question.options) if question.today else Plan([])
            after = stations_of(after, question.options)
            self.summary["opened"] = sites_only_in(self.model.world, after, before)
            self.summary["closed"] = sites_only_in(self.model.world, before, after)
        if (gains := self.outcome.gains) is not None:
            base = self.baseline if question.today else RECOMMENDED
            self.summary["site_gains"] = SiteGains(plan=base, offered=len(question.offers))
            self.tables["site_gains"] = gains

    def add_losers(self) -> None:
        """Who does worse than under the baseline, and whether the safeguards have held."""
        table = self._losers(RECOMMENDED)
        self.summary["losers"] = losses(table)
        self.tables |= {"losers": table} if len(table) else {}
        if (zones := self.tables.get("zones")) is not None:
            self.summary["possible_losers"] = possible_losers(self.model, zones, table)
        warn(self.summary, self._broken_safeguards(RECOMMENDED).values())

    def add_unreached(self) -> None:
        """Without a plan of today no safeguard holds, so name the demand that gets no service."""
        unserved = self.summary["plans"][RECOMMENDED].get("unserved")
        if not self.question.today and unserved and unserved["mean"]:
            zones = beyond_reach(self.model, self.plans[RECOMMENDED])
            self.summary |= {"unreached": zones} if zones["count"] else {}

    def _losers(self, name: str) -> pd.DataFrame:
        runs = self.runs[self.baseline], self.runs[name]
        return loser_table(self.model, *runs, self.summary["figures"])

    def _broken_safeguards(self, name: str) -> dict[str, str]:
        """A warning for each safeguard that a plan fails on the report's draws."""
        if not (safeguards := self.question.safeguards):
            return {}
        broken = left_out_beyond(self.typed, name, [goal.figure for goal in safeguards.left_out])
        if safeguards.protect is not None:
            broken |= lost_beyond(self._losers(name), name, safeguards.protect)
        return broken

    def add_search(self) -> None:
        """How the search went."""
        choice = self.outcome.choice
        self.tables |= search_tables.of_search(self.outcome.simulator, choice)
        if choice.front:
            self.tables["front"] = search_tables.front(self.typed)
        if sizer := choice.sizer:
            met = any(meets for _, meets in sizer.tested.values())
            sizing = self.summary["sizing"] = Sizing(met=met, complete=sizer.complete)
            if not met:
                sizing.update(
                    {"full": sizer.full, "ceiling": ceiling(sizer, self.question.goals[0])}
                )

    def add_robustness(self) -> None:
        """Each plan under each stress."""
        if self.question.robust:
            self.progress("Scoring under stress", 0, 1)
            found = under_stress(
                self.outcome.simulator, self.question.robust, self.model, self.plans
            )
            self.summary["robust"], self.tables["robustness"] = found
            self.progress("Scoring under stress", 1, 1)

    def add_deliveries(self) -> None:
        """The loads of the first replication, in a relief case."""
        if self.model.world.scenario.relief:
            first = {name: own[:1] for name, own in self.runs.items()}
            self.tables["deliveries"] = delivery_table(self.model, first)

    def add_deployment(self) -> None:
        """The roster and the relocation policy, if they were to be decided."""
        if (options := self.question.options).decides_operations:
            figure = self.question.goals[0].figure
            report = DeploymentReport(options, self.model, self.plans, self.runs, figure)
            report.add_to(self.summary, self.tables)

    def result(self) -> Result:
        """With the findings, the map and a day's replay."""
        self.summary["findings"] += (f.text for f in findings(self.typed))
        shown = {name: self.plans[name] for name in (RECOMMENDED, self.baseline)}
        day = replay(self.model, shown, self.progress)
        limit = seconds(self.outcome.resources.time_limit)
        if limit and monotonic() - self.began > limit:
            warn(self.summary, [_SLOW_REPORT])
        documents = geography(self.model.world) | day
        if self.question.options.writes_scenario:
            documents |= written_scenario(self.question.given, self.model, self.plans)
        return Result(self.summary, self.tables, documents)


def _head(question: Question, outcome: Outcome) -> dict[str, Any]:
    """The start of the summary: what was asked, and what the search spent."""
    options, robust, aim = question.options, question.robust, question.goals[0]
    asked = Asked(
        decide=options.decisions,
        method=options.method,
        objectives=[goal.name for goal in question.goals],
        moves=options.moves,
        add=options.add,
        open=options.open,
        close=options.close,
        target=None if question.most_cost is None else aim.as_figure(question.most_cost),
        stresses=[own.name for own in robust.situations[1:]] if robust else [],
        protect=options.most_loss,
        allow_unserved=options.allow_unserved,
    )
    today = {question.today_name: question.today} if question.today else {}
    limits = outcome.simulator.budget.evaluations, outcome.resources.time_limit
    inputs = asked, today, question.offers, robust and robust.aim, options.alternatives, *limits
    summary = summary_head("optimize", question.model.world.scenario, *inputs)
    summary |= asked
    summary |= {"figures": [goal.figure for goal in question.goals], "search": outcome.effort}
    if question.dropped_shipments:
        warn(summary, [_NO_SHIPMENTS])
    if outcome.effort["stopped"] == "time" and outcome.resources.time_limit is None:
        warn(summary, [_CUT_SHORT])
    return summary
