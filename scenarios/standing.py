"""What a calibration's verdict still says about a scenario, which may have been changed since."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.notes import listing
from scenarios.plan import Plan
from scenarios.scenario import Scenario
from scenarios.schema.base import Source
from scenarios.schema.calibration import FIT, VERDICTS
from scenarios.sources import change_sources, files_digest

# Keys that describe the scenario or put a question to it. Any other may change what it forecasts.
_HARMLESS = {"format", "name", "description", "assumptions", "credits", "calibration"}
_HARMLESS |= {"budget", "run", "models", "stresses", "plans", "relief"}


def fingerprints(keys: Mapping[str, Any], folder: Path, current: Plan | None) -> dict[str, str]:
    """A hash of each part that decides the response times. Files count by content, not by path."""

    def content(given: Any, _role: str) -> Any:
        own = {"file": given} if isinstance(given, str) else dict(given or {})
        try:
            where: dict[str, Any] = {key: own.get(key) for key in ("file", "data", "layer")}
            hashes = files_digest(Source.model_construct(**where), folder) if own else []
        except InputError:  # its reader will say what is wrong
            hashes = []
        return [hashes, {k: v for k, v in own.items() if k not in ("file", "data")}]

    parts = change_sources({k: v for k, v in keys.items() if k not in _HARMLESS}, content)
    # A class's target takes part in dispatch only where there is a choice of vehicle types.
    target = ["target"] * (len(parts["vehicles"]) == 1)
    for part, harmless in (("vehicles", ["fleet", "cost"]), ("incidents", [*target, "survival"])):
        parts[part] = {
            name: {key: value for key, value in section.items() if key not in harmless}
            for name, section in parts.get(part, {}).items()
        }
    if shifts := parts.pop("shifts", None):  # a price changes no response
        parts["shifts"] = {
            name: {key: value for key, value in section.items() if key != "cost"}
            for name, section in shifts.items()
        }
    parts["plan"] = sorted(list(row.values) for row in current.rows) if current else None
    texts = {name: json.dumps(part, sort_keys=True, default=str) for name, part in parts.items()}
    return {name: hashlib.sha256(text.encode()).hexdigest()[:8] for name, text in texts.items()}


def standing(scenario: Scenario) -> dict[str, Any] | None:
    """The `verdict` as it stands now, the parts that were `changed`, and both as `text`.

    A change ends a pass. It does not end a failure, since nothing shows that it was the cure.
    """
    if not (record := scenario.settings.calibration):
        return None
    then = record.fingerprints
    now = fingerprints(scenario.keys, scenario.folder, scenario.plans.get("current"))
    changed = [part for part in now | then if now.get(part) != then.get(part)]
    verdict: str = record.verdict
    head = f"Calibration against {record.log or 'a call log'}: "
    text = f"{head}{VERDICTS[verdict]}{f', as {record.reason}' * bool(record.reason)}."
    if changed and verdict == FIT:
        verdict = "changed"
        text = (
            f"{head}the verdict no longer applies, as this scenario differs in its "
            f"{listing(changed)} from the one that passed."
        )
    elif changed:
        text += f" The scenario has since been changed in its {listing(changed)}, with no new test."
    return {"verdict": verdict, "changed": changed, "text": text}
