# Jobs call the Python that runs Snakemake, so that a sweep never mixes two installations of ttswe.
# All that they need of a conda environment, if one is asked for, is a shell.
channels: [conda-forge]
dependencies: [bash]
