"""Finds base-stock levels. Every method is a sequence of phases that `Search` runs and checkpoints."""
