"""Sweeps over a scenario's keys."""
