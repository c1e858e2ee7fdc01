# The default sweep: the paper's cases and schemes on small grids, in a few minutes.
# Every combination of the four lists is run. The page on sweeps in the manual has all the keys.
cases: [kelvin, inertia-gravity, tide, manufactured] # built-in names, or case files
schemes: [upwind3, upwind5, weno5]
grids: [20, 40, 80, 160] # N or NXxNY, run to the final time
backends: [tt-numba, full-numba]

# Timing probes, on grids where whole full-grid runs take minutes. One that stops before the
# final time has its seconds scaled to it by model time.
probe_grids: [1280]
tt_probe_steps: 300 # enough for most TT runs to finish, so that they need no scaling
full_probe_steps: 3 # these all cost the same

threads: 1 # for each run
