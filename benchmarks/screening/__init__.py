"""Sobol indices from an emulator, against those from very many runs, and beside SALib."""
