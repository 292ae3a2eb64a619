"""The classic models: medians, centres and covering."""
