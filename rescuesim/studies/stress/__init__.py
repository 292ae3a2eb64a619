"""Stress tests of plans."""
