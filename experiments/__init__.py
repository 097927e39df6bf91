"""Regenerates the tables and figures of Wang & Hong (2023), and the project's own benchmarks."""
