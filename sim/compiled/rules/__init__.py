"""The rulebook: what happens at each step of a run, written once for both engines."""
