"""Moved to `optim.search.objectives`."""

from optim.search.objectives import left_out_goal, plain_goal

__all__ = ["left_out_goal", "plain_goal"]
