"""The model's fast twin: array state, and rules compiled by Numba."""
