"""The released address of the checker, at which users register an `audit` for their own model."""

from optim.siting.checker import Breach, audit, check_limits, verify

__all__ = ["Breach", "audit", "check_limits", "verify"]
