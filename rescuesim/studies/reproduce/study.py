"""How do the papers' figures compare with ours, and with a simulation?"""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from reports.result import Result
from rescuesim.studies.common.inputs import bare_head, scenario_for
from rescuesim.studies.reproduce.papers import AGREES, DIFFERS, PAPERS, UNAVAILABLE, Reproduction
from rescuesim.studies.simulate import simulate
from scenarios.cases import case_files
from scenarios.errors import InputError, suggest
from scenarios.world import build_world
from sim.engines import Engine
from sim.replicate import Progress, silent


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
    summary["cases"], figures, plans = {}, [], []
    for name, scenario in scenarios.items():
        progress(name, 0, 2)
        (paper, compare), case = PAPERS[name], Reproduction(name, build_world(scenario))
        found = [figure._asdict() for figure in compare(case)]
        progress(name, 1, 2)
        simulated = simulate(scenario, case.plans, engine=engine, workers=workers)
        progress(name, 2, 2)
        kept = (
            "engine",
            "seed",
            "replications",
            "duration_min",
            "plans",
            "baseline",
            "differences",
        )
        summary["cases"][name] = {
            "paper": paper,
            "assumptions": list(scenario.settings.assumptions),
            "figures": found,
            **{key: simulated.summary[key] for key in kept},
        }
        summary["warnings"] += simulated.summary["warnings"]
        summary["scenario"]["credits"] += scenario.settings.credits
        figures += [{"case": name, **figure} for figure in found]
        plans.append(simulated.tables["plans"].assign(case=name))
    count = Counter(figure["status"] for figure in figures)
    summary["findings"].append(
        f"Published figures that ours agree with: {count[AGREES]}; that differ: {count[DIFFERS]}; "
        f"that cannot be had from what is published: {count[UNAVAILABLE]}."
    )
    together = pd.concat(plans).set_index("case").reset_index()
    return Result(summary, {"figures": pd.DataFrame(figures), "plans": together})
