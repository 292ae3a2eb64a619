"""One row of a plan."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self


class _Placed(NamedTuple):
    site: str
    vehicle: str
    count: int  # type: ignore[assignment]  # the column's name; tuple.count is not needed


class Posting(_Placed):
    """So many vehicles of one type at one site, perhaps on a named shift or with a shared crew.

    It unpacks as (site, vehicle, count). It compares, hashes and is stored with all five values.
    """

    shift: str = ""
    crew: str = ""

    def __new__(cls, site: str, vehicle: str, count: int, shift: str = "", crew: str = "") -> Self:
        """An empty `shift` is the type's own hours, and an empty `crew` is one of its own."""
        posting = super().__new__(cls, site, vehicle, count)
        vars(posting).update(shift=shift, crew=crew)
        return posting

    @property
    def values(self) -> tuple[Any, ...]:
        """All five values, or the first three if it has neither a shift nor a crew."""
        return (*self, self.shift, self.crew) if self.shift or self.crew else (*self,)

    def _asdict(self) -> dict[str, Any]:
        """Its values by name, with the shift and the crew only if it has them."""
        return super()._asdict() | {key: value for key, value in vars(self).items() if value}

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:  # type: ignore[override]
        return cls(*_whole(values))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.values

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Posting cannot be changed; use _replace({name}=...)")

    def __repr__(self) -> str:
        return f"Posting({', '.join(f'{key}={own!r}' for key, own in self._asdict().items())})"

    def __hash__(self) -> int:
        return hash(self.values)

    def __eq__(self, other: object) -> bool:
        return self.values == _whole(other)

    def __ne__(self, other: object) -> bool:
        return self.values != _whole(other)

    def __lt__(self, other: tuple[Any, ...]) -> bool:
        return bool(self.values < _whole(other))

    def __le__(self, other: tuple[Any, ...]) -> bool:
        return bool(self.values <= _whole(other))

    def __gt__(self, other: tuple[Any, ...]) -> bool:
        return bool(self.values > _whole(other))

    def __ge__(self, other: tuple[Any, ...]) -> bool:
        return bool(self.values >= _whole(other))


def _whole(row: Any) -> Any:
    return row.values if isinstance(row, Posting) else row
