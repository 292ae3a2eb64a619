"""Moved to `optim.search.robustness`."""

from optim.search.robustness import Robustness as Hedge
from optim.search.robustness import robustness_for as hedge_for

__all__ = ["Hedge", "hedge_for"]
