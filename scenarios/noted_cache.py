"""Caches what is built from files together with the notes of reading them."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from scenarios import notes
from scenarios.cache import Arrays, cached_arrays
from scenarios.errors import reading_input, warn


def cached_with_notes(key: str, build: Callable[[], Arrays], folder: Path) -> Arrays:
    """As `cached_arrays`, but what was noted of the files in `folder` is noted on every use."""
    is_fresh = False

    def build_and_note() -> Arrays:
        nonlocal is_fresh
        with reading_input(folder, pass_on=False) as noted:
            arrays, is_fresh = build(), True
        lists = noted.warned(), noted.assumed(), noted.unused()
        return arrays | {"notes": np.array(json.dumps(lists))}

    arrays = cached_arrays(key, build_and_note)
    warnings, assumed, unused = json.loads(arrays.pop("notes").item())
    for text in warnings:
        if is_fresh:  # the user has just been told
            notes.current().warnings[text] = None
        else:
            warn(text)
    for text in assumed:
        notes.assume(text)
    for text in unused:
        notes.not_used(text)
    return arrays
