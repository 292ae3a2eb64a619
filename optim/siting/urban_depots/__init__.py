"""Urban supply depots (Liu et al. 2023)."""
