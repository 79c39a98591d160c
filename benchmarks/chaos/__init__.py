"""Faults at random moments, on local workers, Dask and SLURM."""
