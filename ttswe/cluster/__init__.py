"""Dask executor and worker pools. Knows nothing of water."""
