"""Fits today's roster: which vehicles stand at each site, and when they are on duty.

`jobs` lists who was out when. `evidence` turns that into signs of each vehicle being on or off
duty, `hours` finds the shifts that best explain the signs, and `plan` writes them as a plan.
"""
