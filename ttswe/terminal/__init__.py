"""What a sweep shows while it runs. Knows nothing of water, Dask or Slurm."""
