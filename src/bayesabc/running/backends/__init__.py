"""Where trials run: this process, local workers, an executor, Dask or batch jobs."""
