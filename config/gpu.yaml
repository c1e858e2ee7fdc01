# The paper's study on a cluster's GPU nodes, beside the CPU backends. It needs CuPy installed,
# and a GPU pool in profiles/slurm/site.yaml.
#   snakemake --profile slurm --configfile config/gpu.yaml
cases: [kelvin, inertia-gravity, tide, manufactured]
schemes: [upwind3, upwind5, weno5]
grids: [20, 40, 80, 160, 320, 640, 1280]
backends: [tt-cupy, full-cupy, tt-numba, full-numba]

# Whole runs of the full grid on a CPU stop here, and the probes time the larger grids.
largest_grid:
  full-numba: 320
probe_grids: [640, 1280]
tt_probe_steps: 300
full_probe_steps: 20 # a mean over more steps than on a CPU

threads: 1
