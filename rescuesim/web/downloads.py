"""A plan as a file, with its whole scenario, or as the report of the study that scores it."""

import io
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from reports.storage.csv_files import write_csv
from rescuesim.studies.simulate import simulate
from rescuesim.studies.stress.study import stress
from rescuesim.web.drafts import Conditions, Draft
from rescuesim.web.variants import WHAT_IF, Variants
from scenarios.errors import InputError
from scenarios.saving import save_scenario
from scenarios.scenario import Scenario
from sim.engines import Engine


class Wanted(NamedTuple):
    """The plan to download, and what it is compared under."""

    variants: Variants
    name: str
    draft: Draft
    conditions: Conditions
    engine: Engine


def _plan(wanted: Wanted) -> bytes:
    write_csv(wanted.variants.plan(wanted.draft).to_frame(), stream := io.BytesIO())
    return stream.getvalue()


def _scenario_of(wanted: Wanted) -> Scenario:
    """The scenario with the plan's new sites and the chosen demand."""
    variants = wanted.variants
    if variants.base.scenario.digest != variants.digest:
        raise InputError(
            f"the files of {variants.base.scenario.path} have changed since the page's figures "
            "were made; restart `rescuesim serve`, which keeps your plans"
        )
    variants.check(wanted.draft)
    return variants.world(wanted.draft.sites, wanted.conditions.demand).scenario


def _scenario(wanted: Wanted) -> bytes:
    """A folder that `simulate` runs as it is. Its plans are `current` and `what-if`."""
    scenario, variants, stream = _scenario_of(wanted), wanted.variants, io.BytesIO()
    plans = {"current": variants.today, WHAT_IF: variants.plan(wanted.draft)}
    keys = scenario.keys_with({"plans": {name: own.to_frame() for name, own in plans.items()}})
    with tempfile.TemporaryDirectory() as folder:
        save_scenario(keys, scenario.folder, Path(folder))
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(folder).iterdir()):
                archive.write(path, path.name)
    return stream.getvalue()


def _report(wanted: Wanted) -> bytes:
    scenario, variants, engine = _scenario_of(wanted), wanted.variants, wanted.engine
    plans = {variants.today_name: variants.today, wanted.name: variants.plan(wanted.draft)}
    if name := wanted.conditions.stress:
        result = stress(scenario, plans, stresses=name, engine=engine, workers=1)
    else:
        result = simulate(scenario, plans, engine=engine)
    return result.html().encode(errors="replace")


# By file name: the media type, and what makes the content.
DOWNLOADS: dict[str, tuple[str, Callable[[Wanted], bytes]]] = {
    "plan.csv": ("text/csv", _plan),
    "scenario.zip": ("application/zip", _scenario),
    "report.html": ("text/html", _report),
}
