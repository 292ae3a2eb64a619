"""Decisions beyond sites: which shifts vehicles work, and where free ones stand by."""
