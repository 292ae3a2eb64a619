"""Durations: a fixed quantity or a distribution."""

import math
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from scenarios.schema.base import Factor, Minutes, Period, Section, SignedMinutes
from scenarios.units import quantity

# The sets of keys that define each distribution.
_FORMS: dict[str, list[set[str]]] = {
    "constant": [{"value"}],
    "exponential": [{"mean"}],
    "lognormal": [{"median", "sigma"}, {"mean", "sd"}],
    "gamma": [{"mean", "shape"}, {"mean", "sd"}, {"scale", "shape"}],
    "weibull": [{"scale", "shape"}, {"mean", "shape"}],
    "normal": [{"mean", "sd"}],
    "uniform": [{"min", "max"}],
    "triangular": [{"min", "mode", "max"}],
    "empirical": [{"values"}],
}
_LEAST_KEPT = 0.01  # below this, redrawing is slow and the bounds are most likely a slip


class Duration(Section):
    """A time that may vary. A bare quantity stands for a constant."""

    dist: Literal[
        "constant",
        "exponential",
        "lognormal",
        "gamma",
        "weibull",
        "normal",
        "uniform",
        "triangular",
        "empirical",
    ]
    """The distribution from which the time is drawn."""
    value: Minutes = 0.0
    """The time itself, for `constant`."""
    mean: Period = 1.0
    """For exponential; for normal, lognormal or gamma with `sd`; gamma or weibull with `shape`."""
    sd: Period = 1.0
    """Standard deviation."""
    median: Period = 1.0
    """For lognormal, with `sigma`."""
    sigma: Factor = 1.0
    """Standard deviation of the logarithm."""
    scale: Period = 1.0
    """For gamma or weibull, with `shape`."""
    shape: Factor = 1.0
    """The shape, for gamma or weibull."""
    mode: Minutes = 0.0
    """For triangular, with `min` and `max`."""
    values: tuple[Minutes, ...] = ()
    """For empirical: observed times, each equally likely."""
    shift: SignedMinutes = 0.0
    """Added to every draw, before `min` and `max` apply."""
    min: Minutes = 0.0
    """Lower draws are drawn again. For uniform and triangular, the lower end."""
    max: Minutes = math.inf
    """Higher draws are drawn again. For uniform and triangular, the upper end."""

    @model_validator(mode="before")
    @classmethod
    def _from_quantity(cls, value: Any) -> Any:
        if isinstance(value, dict | cls):
            return value
        if quantity(value, "time") < 0:
            raise ValueError("a duration cannot be negative")
        return {"dist": "constant", "value": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        bounded = self.dist in ("uniform", "triangular")
        given = self.model_fields_set - ({"dist"} if bounded else {"dist", "shift", "min", "max"})
        if given not in _FORMS[self.dist]:
            forms = ", or ".join(" and ".join(sorted(form)) for form in _FORMS[self.dist])
            raise ValueError(f"a {self.dist} distribution takes {forms}")
        if self.min >= self.max:
            raise ValueError("min must be below max")
        if self.dist == "triangular" and not self.min <= self.mode <= self.max:
            raise ValueError("mode must lie between min and max")
        if self._kept() < _LEAST_KEPT:
            raise ValueError("fewer than 1 % of draws fall between min and max; widen them")
        return self

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draws in minutes."""
        draws = self._unbounded(rng, size) + self.shift
        again = np.flatnonzero((draws < self.min) | (draws > self.max))
        while again.size:
            draws[again] = self._unbounded(rng, again.size) + self.shift
            again = again[(draws[again] < self.min) | (draws[again] > self.max)]
        return draws

    @cached_property
    def expected(self) -> float:
        """The mean in minutes, after the shift and the bounds."""
        if self.dist in ("constant", "empirical"):
            return float(self._atoms().mean())
        if self.dist == "uniform":
            return (self.min + self.max) / 2
        if self.dist == "triangular":
            return (self.min + self.mode + self.max) / 3
        low, high = self.min - self.shift, self.max - self.shift
        return self.shift + (self._below(high)[1] - self._below(low)[1]) / self._kept()

    def _atoms(self) -> np.ndarray:
        atoms = np.array(self.values if self.dist == "empirical" else [self.value]) + self.shift
        return atoms[(atoms >= self.min) & (atoms <= self.max)]

    def _kept(self) -> float:
        """The share of draws that fall within the bounds."""
        if self.dist in ("constant", "empirical"):
            return len(self._atoms()) / (len(self.values) or 1)
        if self.dist in ("uniform", "triangular"):
            return 1.0
        return self._below(self.max - self.shift)[0] - self._below(self.min - self.shift)[0]

    def _parameters(self) -> tuple[float, float]:
        """(mu, sigma) for the normal and lognormal; (shape, scale) for the others."""
        given = self.model_fields_set
        if self.dist == "normal":
            return self.mean, self.sd
        if self.dist == "lognormal":
            if "median" in given:
                return math.log(self.median), self.sigma
            variance = math.log1p((self.sd / self.mean) ** 2)
            return math.log(self.mean) - variance / 2, math.sqrt(variance)
        shape = (self.mean / self.sd) ** 2 if "sd" in given else self.shape
        if "scale" in given:
            return shape, self.scale
        unit_mean = special.gamma(1 + 1 / shape) if self.dist == "weibull" else shape
        return shape, self.mean / unit_mean

    def _below(self, x: float) -> tuple[float, float]:
        """P(X ≤ x) and E[X; X ≤ x] for an unshifted draw X."""
        a, b = self._parameters()
        if self.dist == "normal":
            z = (x - a) / b
            density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            return special.ndtr(z), a * special.ndtr(z) - b * density
        if x <= 0:
            return 0.0, 0.0
        with np.errstate(over="ignore"):
            if self.dist == "lognormal":
                z = (math.log(x) - a) / b
                return special.ndtr(z), np.exp(a + b * b / 2) * special.ndtr(z - b)
            if self.dist == "weibull":
                u, k = np.power(x / b, a), 1 + 1 / a
                return -np.expm1(-u), b * special.gamma(k) * special.gammainc(k, u)
        return special.gammainc(a, x / b), a * b * special.gammainc(a + 1, x / b)

    def _unbounded(self, rng: np.random.Generator, size: int) -> np.ndarray:
        match self.dist:
            case "constant":
                return np.full(size, self.value)
            case "empirical":
                return rng.choice(np.array(self.values), size)
            case "uniform":
                return rng.uniform(self.min, self.max, size)
            case "triangular":
                return rng.triangular(self.min, self.mode, self.max, size)
            case "exponential":
                return rng.exponential(self.mean, size)
        a, b = self._parameters()
        match self.dist:
            case "normal":
                return rng.normal(a, b, size)
            case "lognormal":
                return np.exp(rng.normal(a, b, size))
            case "gamma":
                return rng.gamma(a, b, size)
        return b * rng.weibull(a, size)


NO_TIME = Duration.model_validate(0)
