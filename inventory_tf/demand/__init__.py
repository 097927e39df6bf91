"""Histories, distributions and forecasts of outside demand."""
