"""The `[growth]` section."""

from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator, Field

from scenarios.schema.base import Number, Section

_FASTEST = 0.5  # a year; beyond it, a per cent sign has most likely been forgotten


def yearly_change(value: object) -> float:
    """`0.02` or `"2 %"`, as a fraction."""
    text = str(value).strip().replace("−", "-").replace(",", ".")
    with suppress(ValueError):
        change = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if abs(change) <= _FASTEST:
            return change
    raise ValueError(
        f"'{value}' is no yearly change from -50 % to 50 %; write it like 0.02 or \"2 %\""
    )


class Growth(Section):
    """Demand some years from now. Each place's calls grow at its own compound rate."""

    years: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """How many years have passed since the rates and the weights held."""
    column: str | None = None
    """The column of the demand files that holds each row's yearly growth. By default `growth`."""
    yearly: Annotated[float, BeforeValidator(yearly_change)] | None = None
    """The yearly growth of the rows that have none of their own: `0.02` or `"2 %"`."""
