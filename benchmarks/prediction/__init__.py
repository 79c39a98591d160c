"""Forecasts from stored runs, against those of the exact posterior."""
