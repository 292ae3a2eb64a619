"""A class's `survival`: the chance that a patient lives, given the response time."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from scenarios.schema.base import Amount, Minutes, Section, Share

_TABLE = {"minutes", "chances"}
_OF_VALENZUELA = {"before_call", "to_shock", "bystander_cpr"}


class Survival(Section):
    """A published curve, or a table of your own. A bare name stands for `{ curve = name }`."""

    curve: Literal["de-maio", "valenzuela"] | None = None
    """A published curve for cardiac arrest."""
    before_call: Minutes = 1.0
    """For valenzuela: from the collapse to the call."""
    to_shock: Minutes = 1.0
    """For valenzuela: from the first vehicle's arrival to the first shock."""
    bystander_cpr: Share = 0.0
    """For valenzuela: the share of patients whose CPR starts at the call, not at the arrival."""
    minutes: tuple[Amount, ...] = ()
    """For a table: response times in minutes, in rising order."""
    chances: tuple[Share, ...] = ()
    """For a table: the chance of survival at each of those times, from 0 to 1."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, value: Any) -> Any:
        """A name, `[[0, 0.6], [10, 0.1]]` or `{ 0 = 0.6, 10 = 0.1 }`."""
        if isinstance(value, str):
            return {"curve": value}
        if isinstance(value, dict) and value and all(str(key)[:1].isdigit() for key in value):
            value = list(value.items())
        if not isinstance(value, list | tuple):
            return value
        if not all(isinstance(row, list | tuple) and len(row) == 2 for row in value):
            raise ValueError("write each row as [minutes, chance], as in [[0, 0.6], [10, 0.1]]")
        return {"minutes": [row[0] for row in value], "chances": [row[1] for row in value]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        if bool(self.curve) == bool(given & _TABLE):
            raise ValueError("give either a curve, or minutes and chances")
        if self.curve != "valenzuela" and (extra := sorted(given & _OF_VALENZUELA)):
            raise ValueError(f"only the curve valenzuela reads {' and '.join(extra)}; leave it out")
        if self.curve:
            return self
        if len(self.minutes) != len(self.chances) or len(self.minutes) < 2:
            raise ValueError("give at least two minutes, and one chance for each")
        if (np.diff(self.minutes) <= 0).any():
            raise ValueError("the minutes must rise from each to the next; put them in order")
        if (np.diff(self.chances) > 0).any():
            raise ValueError("a chance rises with time, which would reward a delay; correct it")
        return self

    def chance(self, response: np.ndarray) -> np.ndarray:
        """The chance after each response time. It is 0 where nobody came, which is NaN."""
        if self.curve == "de-maio":
            chance = special.expit(-0.679 - 0.262 * response)
        elif self.curve == "valenzuela":
            arrival = self.before_call + response  # the paper counts from the collapse
            odds = 0.260 - 0.139 * (arrival + self.to_shock)
            helped, alone = (special.expit(odds - 0.106 * t) for t in (self.before_call, arrival))
            chance = self.bystander_cpr * helped + (1 - self.bystander_cpr) * alone
        else:
            chance = np.interp(response, self.minutes, self.chances)
        return np.where(np.isnan(response), 0.0, chance)

    @property
    def basis(self) -> str:
        """The curve and what it assumes, in words."""
        if self.curve == "de-maio":
            return (
                "the curve of De Maio et al. (2003) for cardiac arrests in Ontario, "
                "if the first vehicle brings a defibrillator"
            )
        if self.curve == "valenzuela":
            return (
                "the curve of Valenzuela et al. (1997) for witnessed ventricular fibrillation, "
                f"with {self.before_call:g} min from collapse to call, {self.to_shock:g} min from "
                f"the first arrival to the shock, and bystander CPR for {self.bystander_cpr:.0%}"
            ).replace("%", " %")
        return (
            "the scenario's own curve, which stays at "
            f"{100 * self.chances[-1]:g} % after {self.minutes[-1]:g} min"
        )
