# snakemake --profile slurm
# What differs between clusters is in site.yaml.
executor: dask
dask-default-site: site.yaml
logger: ttswe  # a progress bar; --logger-ttswe-full prints Snakemake's own log
keep-going: true
rerun-incomplete: true
latency-wait: 90  # seconds for a shared file system to show a node's output
# Dask's pools decide what runs when, so Snakemake hands every job over at once.
jobs: unlimited
max-jobs-per-timespan: 1000000/1s
scheduler: greedy
