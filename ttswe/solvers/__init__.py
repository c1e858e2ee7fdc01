"""One time loop, and the full-grid and TT steppers under it."""
