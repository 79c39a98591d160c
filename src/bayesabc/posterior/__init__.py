"""Estimates of the ABC posterior, their uncertainty, and checks of both."""
