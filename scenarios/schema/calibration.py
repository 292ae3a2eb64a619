"""The outcome of a fitted scenario's test."""

from typing import Literal

from pydantic import Field

from scenarios.schema.base import Section

FIT, NOT_FIT, TOO_FEW, UNTESTED = "fit", "not fit", "too few calls", "untested"
VERDICTS = {
    FIT: "fit for siting decisions",
    NOT_FIT: "not fit for siting decisions",
    TOO_FEW: "too few calls to tell",
    UNTESTED: "not tested",
}


class CalibrationRecord(Section):
    """How the scenario did against its call log. `calibrate` writes it, and reports repeat it."""

    verdict: Literal["fit", "not fit", "too few calls", "untested"]
    """Whether it is fit for siting decisions."""
    reason: str = ""
    """The reason for the verdict."""
    log: str = ""
    """The name of the log."""
    fingerprints: dict[str, str] = Field(default_factory=dict)
    """A hash of each part as it was fitted, by which later changes are noticed."""
