"""Regional air rescue centres (Liao et al. 2023)."""
