format_version: 1
account: ocean
qos: normal
walltime: "12:00:00"
modules: [python/3.11]
sbatch: ["--constraint=icelake"]
cpu:
  partition: compute
  cores: 8
  memory: 16GB
  max_jobs: 10
gpu:
  partition: accel
  gres: gpu:a100:1
  account: ocean-gpu
  qos: short
  walltime: 2 h
  modules: [cuda/12.4]
  sbatch: ["--mem-per-gpu=40G"]
  cores: 2
  memory: 40GB
  max_jobs: 2
exclusive_timing: true
scheduler_interface: eth1
worker_interface: ib0
retries: 2
idle_timeout: 1 min
connect_timeout: 5 min
