"""Shell commands as Dask tasks, on this machine or on Slurm. Knows nothing of water."""
