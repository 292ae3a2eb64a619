"""Standby points for rescue vessels (Shao et al. 2024)."""
