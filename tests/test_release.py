"""A program that was written for a release keeps working. The fixtures never change."""

import json
from pathlib import Path

import pytest

from tests.interface import REQUIRED, breaks, interface
from tests.released_files import STUDIES, written

RELEASE = Path(__file__).parent / "fixtures" / "release-0.1.0"


def test_every_released_name_parameter_and_flag_is_kept():
    released = json.loads((RELEASE / "interface.json").read_bytes())
    assert list(breaks(released, interface())) == [
        # Chosen on purpose: both engines give the same results.
        "simulate: engine defaults to 'auto'",
        "rescuesim simulate: --engine defaults to 'auto'",
    ]


@pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
@pytest.mark.parametrize("study", STUDIES)
def test_every_released_file_column_and_key_is_still_written(study, tmp_path):
    released, now = (
        json.loads((RELEASE / "files.json").read_bytes())[study],
        written(study, tmp_path),
    )
    assert released.keys() - now.keys() == set()
    assert [(f, name) for f in released for name in released[f] if name not in now[f]] == []


WAS = {"position": 0, "default": "1", "takes": 1, "repeats": True, "choices": ["a", "b"]}


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        ({}, "f is gone"),
        ({"f": None}, "f can no longer be called"),
        ({"f": {"y": WAS}}, "f: x is gone"),
        ({"f": {"x": WAS | {"position": None}}}, "f: x has moved"),
        ({"f": {"x": WAS | {"default": "2"}}}, "f: x defaults to 2"),
        ({"f": {"x": WAS | {"repeats": False}}}, "f: x takes another number of values"),
        ({"f": {"x": WAS | {"choices": ["a"]}}}, "f: x has fewer choices"),
        ({"f": {"x": WAS, "y": WAS | {"default": REQUIRED}}}, "f: y is required"),
    ],
)
def test_each_kind_of_break_is_found(now, fault):
    assert list(breaks({"f": {"x": WAS}}, now)) == [fault]
