"""Other solvers, set up to solve the same cases."""
