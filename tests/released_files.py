"""Runs every study on a small town, and lists the files, columns and keys that it writes.

Run as a script with a release's packages on the path, it prints that release's fixture.
"""

import csv
import json
import tempfile
from pathlib import Path

import rescuesim

TOWN = Path(__file__).parent / "fixtures" / "format-1" / "town"
RUN = {"workers": 1, "duration": "5 d"}
STUDIES = {
    "simulate": lambda: rescuesim.simulate(TOWN, event_log=True, **RUN),
    "optimize": lambda: rescuesim.optimize(TOWN, evaluations=20, **RUN),
    "solve": lambda: rescuesim.solve(TOWN, model="p-median"),
    "compare": lambda: rescuesim.compare(TOWN, **RUN),
    "stress": lambda: rescuesim.stress(TOWN, stresses=["each-site", "breaking-point"], **RUN),
    "sweep": lambda: rescuesim.sweep(TOWN, vary={"networks.road.detour": [1, 2]}, **RUN),
    "check": lambda: rescuesim.check(TOWN),
}


def written(study, folder):
    """Each table's columns, and the summary's dotted keys, by file."""
    STUDIES[study]().save(folder)
    found = {path.name: [] for path in sorted(folder.iterdir())}
    for path in folder.glob("*.csv"):
        found[path.name] = next(csv.reader(path.read_text("utf-8").splitlines()), [])
    summary = json.loads((folder / "summary.json").read_bytes())
    del summary["text_columns"]
    return found | {"summary.json": list(_keys(summary))}


def _keys(entry, depth=4):
    for key, value in entry.items() if isinstance(entry, dict) and depth else ():
        yield key
        yield from (f"{key}.{inner}" for inner in _keys(value, depth - 1))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        each = {study: written(study, Path(temporary, study)) for study in STUDIES}
    print("{\n" + ",\n".join(f'"{study}": {json.dumps(each[study])}' for study in each) + "\n}")
