"""How far are the formulas from the simulation, and why?"""

from rescuesim.studies.compare.study import compare

__all__ = ["compare"]
