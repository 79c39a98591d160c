"""Scenarios that continue the data, against exact ones."""
