# The whole study of Danis et al. (arXiv:2408.03483), up to 1280².
#   snakemake --profile slurm --configfile config/paper.yaml
cases: [kelvin, inertia-gravity, tide, manufactured]
schemes: [upwind3, upwind5, weno5]
grids: [20, 40, 80, 160, 320, 640, 1280]
# full-numpy is array code, like the paper's baseline. full-numba is the strongest baseline.
backends: [tt-numba, full-numba, full-numpy]

# Whole runs on the full grid stop here, and the probes time the larger grids.
largest_grid:
  full-numba: 320
  full-numpy: 160
probe_grids: [320, 640, 1280]
tt_probe_steps: 300
full_probe_steps: 3

# Add `integrator: ssp-rk3` for the paper's Runge-Kutta method, whose runs are much longer.
threads: 1
