"""What is solved: cases, grids, boundaries and scales."""
