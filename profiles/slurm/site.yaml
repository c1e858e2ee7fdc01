# Your Slurm cluster. As it stands, this runs CPU sweeps on the default partition.
# A blank key keeps Slurm's default. `ttswe sbatch` prints the scripts that result.
format_version: 1

# For both pools. A pool may set its own account, qos and walltime, and add to the three lists.
account:
qos:
walltime: 1 h           # of each Slurm job; a longer run continues in the next one
modules: []             # such as [python/3.11, cuda/12.4]
sbatch: []              # extra lines, such as ["--constraint=icelake", "--clusters=ocean"]
omit: []                # our options that the site refuses, such as [mem]

cpu:
  partition:
  cores: 4              # of each Slurm job, whose runs share them
  memory: 7GB           # likewise
  max_jobs: 4           # Slurm jobs at one time

gpu:
  partition:            # set this to run the GPU backends
  gres: gpu:1           # one GPU for each Slurm job, such as gpu:a100:1
  cores: 4
  memory: 7GB           # host memory
  max_jobs: 4

exclusive_timing: false # true gives each timing probe a node to itself
scheduler_interface:    # such as ib0; blank takes the one that leads to the compute nodes
worker_interface:       # blank takes the one that leads to the scheduler
scheduler_ports:        # such as 50000-50100, if a firewall lets only those through
worker_ports:           # likewise, on the compute nodes
retries: 3              # for a run that loses its worker, and a worker that fails to start
idle_timeout: 30 s      # then an idle Slurm job is given back
connect_timeout: 2 min  # from a Slurm job's start until its worker must have connected
slurm_timeout: 30 min   # how long a passing refusal or a silent controller is waited out
poll_interval: 10 s     # squeue is called no more often than this on average
