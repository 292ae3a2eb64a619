"""How do the papers' figures compare with ours, and with a simulation?"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, cast

import pandas as pd

from reports.result import Result
from reports.siting_summaries import CaseEntry, PaperFigure
from rescuesim.studies.common.inputs import bare_head, scenario_for
from rescuesim.studies.common.study import study
from rescuesim.studies.reproduce.papers import (
    AGREES,
    DIFFERS,
    PAPERS,
    UNAVAILABLE,
    Figure,
    Reproduction,
)
from rescuesim.studies.simulate import simulate
from scenarios.cases import case_files
from scenarios.errors import InputError, suggest
from scenarios.world import build_world
from sim.engines import Engine
from sim.replicate import Progress, silent


@study
def reproduce(
    cases: str | Iterable[str] | None = None,
    *,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "simpy",
    workers: int | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve the papers' bundled cases, by default all five, and simulate the plans."""
    names = list(dict.fromkeys([cases] if isinstance(cases, str) else cases or PAPERS))
    if strange := [name for name in names if name not in PAPERS]:
        raise InputError(*(f"no paper has the case '{n}'; {suggest(n, PAPERS)}" for n in strange))
    scenarios = {
        name: scenario_for(case_files()[name], seed, replications, duration) for name in names
    }
    digests = [scenario.digest for scenario in scenarios.values()]
    summary = bare_head(
        "reproduce", "The published siting models", scenarios[names[0]].settings.run.seed, digests
    )
    summary["cases"], plans = {}, []
    for name, scenario in scenarios.items():
        progress(name, 0, 2)
        case = Reproduction(name, build_world(scenario))
        figures = list(PAPERS[name][1](case))
        progress(name, 1, 2)
        simulated = simulate(scenario, case.plans, engine=engine, workers=workers)
        progress(name, 2, 2)
        summary["cases"][name] = _entry(case, figures, simulated.summary)
        summary["warnings"] += simulated.summary["warnings"]
        summary["scenario"]["credits"] += scenario.settings.credits
        plans.append(simulated.tables["plans"].assign(case=name))
    table = _figures(summary["cases"])
    summary["findings"].append(_tally(table))
    together = pd.concat(plans).set_index("case").reset_index()
    return Result(summary, {"figures": table, "plans": together})


def _entry(case: Reproduction, figures: list[Figure], simulated: Mapping[str, Any]) -> CaseEntry:
    return CaseEntry(
        paper=PAPERS[case.name][0],
        assumptions=list(case.world.settings.assumptions),
        figures=[cast(PaperFigure, figure._asdict()) for figure in figures],
        engine=simulated["engine"],
        seed=simulated["seed"],
        replications=simulated["replications"],
        duration_min=simulated["duration_min"],
        plans=simulated["plans"],
        baseline=simulated["baseline"],
        differences=simulated["differences"],
    )


def _figures(cases: Mapping[str, CaseEntry]) -> pd.DataFrame:
    return pd.DataFrame(
        {"case": name, **figure} for name, case in cases.items() for figure in case["figures"]
    )


def _tally(figures: pd.DataFrame) -> str:
    count = Counter(figures["status"])
    return (
        f"Published figures that ours agree with: {count[AGREES]}; that differ: {count[DIFFERS]}; "
        f"that cannot be had from what is published: {count[UNAVAILABLE]}."
    )
