"""Relief supply centres (Sun et al. 2025)."""
