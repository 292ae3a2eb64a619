"""The released address of `audit`. The models are in `optim.siting`."""
