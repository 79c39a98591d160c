"""Keeping a study in one SQLite file."""
