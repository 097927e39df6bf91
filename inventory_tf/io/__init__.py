"""Reads networks, levels and demand from the files that planners have."""
