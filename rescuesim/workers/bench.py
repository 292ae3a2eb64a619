"""The earlier name of `SharedWorld`."""

from rescuesim.workers.shared_world import SharedWorld as Bench

__all__ = ["Bench"]
