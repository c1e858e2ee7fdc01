"""Two-dimensional tensor trains, which are low-rank matrices. Knows nothing of water."""
