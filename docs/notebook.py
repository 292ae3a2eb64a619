"""Turns the tutorial into a notebook, in which each command is a call of the Python function."""

import json
import re
import shlex
from pathlib import Path
from typing import Any

TUTORIAL = Path(__file__).with_name("tutorial.md")
NOTEBOOK = Path(__file__).parent / "tutorial" / "tutorial.ipynb"
_OFFER = r"You can also follow it \[as a notebook\]\(.*?\)\."
_INSTEAD = (
    "In this notebook, each command is a call of the Python function with the same name, and each "
    "option is a keyword. Keep the notebook in the folder that holds the three files."
)


def as_call(command: str) -> str:
    """`rescuesim optimize fitted --moves 2` as `rescuesim.optimize("fitted", moves=2)`."""
    study, first, *words = shlex.split(command)[1:]
    options: dict[str, list[Any]] = {}
    for word in words:
        if word.startswith("--"):
            values = options[word[2:].replace("-", "_")] = []
        else:
            values.append(int(word) if word.isdigit() else word)
    keywords = [f"{key}={json.dumps(v[0] if len(v) == 1 else v)}" for key, v in options.items()]
    arguments = [json.dumps(first), *keywords]
    if len(line := f"rescuesim.{study}({', '.join(arguments)})") <= 80:
        return line
    return "\n".join([f"rescuesim.{study}(", *(f"    {one}," for one in arguments), ")"])


def notebook() -> str:
    """The notebook's text. It lies a folder deeper than the page, so its links go up by one."""
    text = re.sub(_OFFER, _INSTEAD, TUTORIAL.read_text("utf-8")).replace("](", "](../")
    cells: list[dict[str, Any]] = []
    for n, part in enumerate(re.split(r"^```sh\n(.*?)^```", text, flags=re.M | re.S)):
        if n % 2:
            lines = ["import rescuesim", ""] * (n == 1) + list(map(as_call, part.splitlines()))
            cell = {"cell_type": "code", "execution_count": None, "outputs": []}
        else:
            lines, cell = part.strip().splitlines(), {"cell_type": "markdown"}
        source = "\n".join(lines).splitlines(keepends=True)
        cells.append(cell | {"id": f"cell-{n}", "metadata": {}, "source": source})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"
