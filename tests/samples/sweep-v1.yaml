# Every key of version 1 of the sweep file.
format_version: 1
cases: [kelvin, inertia-gravity]
schemes: [upwind3, weno5]
grids: [40, 80, 320x160]
backends: [tt-numba, full-numba]
largest_grid:
  full-numba: 80
probe_grids: [640]
tt_probe_steps: 200
full_probe_steps: 2
method: auto
tolerance: 0.0001
max_rank: 30
time_step: auto
courant: 0.25
threads: 1
checkpoint_every: 5400
results: results
