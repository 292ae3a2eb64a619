"""Fits a scenario to a call log, and tests it on the days that it was not fitted to."""
