"""The search for the best plan in simulation."""
