"""The keys that every kind of network takes."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.schema.base import Factor, Section

Medium = Literal["land", "sea", "air"]


class NetworkKeys(Section):
    medium: Medium = "land"
    """What its vehicles move on. Networks named `sea` or `air` default to that."""
    speed_by_hour: Annotated[tuple[Factor, ...], Field(min_length=24, max_length=24)] | None = None
    """Speed factor for each hour of the day, from midnight."""

    @property
    def in_km(self) -> bool:
        """Whether trips are measured as distances, so that vehicles need a speed."""
        return True
