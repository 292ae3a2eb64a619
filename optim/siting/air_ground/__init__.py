"""Two-stage air-ground covering (Zhang et al. 2019)."""
