# The default sweep: the paper's cases and schemes on small grids, in a few minutes.
# Every combination of the four lists is run. The page on sweeps in the manual has all the keys.
cases: [kelvin, inertia-gravity, tide, manufactured] # built-in names, or case files
schemes: [upwind3, upwind5, weno5]
grids: [20, 40, 80, 160] # N or NXxNY, run to the final time
backends: [tt-numba, full-numba]

# Timing probes take only a few steps, on grids where whole runs would take hours.
probe_grids: [1280]
tt_probe_steps: 300 # enough for ranks to settle
full_probe_steps: 3

threads: 1 # for each run
