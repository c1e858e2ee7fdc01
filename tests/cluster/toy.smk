"""Runs the shell commands in jobs.yaml, with the same declarations as a sweep's runs."""

import yaml

JOBS = yaml.safe_load(open("jobs.yaml"))


def declared(key, default):
    return lambda wildcards: JOBS[wildcards.name].get(key, default)


rule all:
    input:
        expand("results/{name}/done", name=JOBS),


rule job:
    output:
        "results/{name}/done",
    params:
        command=lambda wildcards, output: JOBS[wildcards.name]["command"],
        label="toy-case/{name}/tt-numba",
        progress_file="results/{name}/progress.json",
        failure_file="results/{name}/failure.json",
        memory_advice="use a smaller toy",
        atomic_outputs=True,
    threads: declared("threads", 1)
    resources:
        mem_mb=declared("mem_mb", 10),
        gpu=declared("gpu", 0),
        timing=declared("timing", 0),
    shell:
        "DIR=results/{wildcards.name} bash -c {params.command:q}; touch {output}"
