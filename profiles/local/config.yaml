# snakemake --profile profiles/local
# Runs on a Dask cluster inside Snakemake, on all cores unless --cores says otherwise.
executor: dask
logger: ttswe  # a progress bar; --logger-ttswe-full prints Snakemake's own log
keep-going: true
rerun-incomplete: true
# Dask's pools decide what runs when, so Snakemake hands every job over at once.
jobs: unlimited
max-jobs-per-timespan: 1000000/1s
scheduler: greedy
