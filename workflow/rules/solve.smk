import sys
from pathlib import Path

RUN = sweep.results / "{kind}" / "{case}" / "{scheme}" / "{grid}" / "{backend}"


# Checkpoints and failure records are not outputs, since Snakemake deletes those on a failure.
rule solve:
    input:
        sweep.force_if_outdated,
    output:
        result=RUN / "result.json",
        solution=RUN / "solution.nc",
    log:
        RUN / "run.log",
    wildcard_constraints:
        kind="runs|probes",
    params:
        command=sweep.run_command,
        label=sweep.label,
        progress_file=lambda wildcards, output: str(Path(output.result).with_name("progress.json")),
        failure_file=lambda wildcards, output: str(Path(output.result).with_name("failure.json")),
    threads: sweep.threads
    resources:
        mem_mb=sweep.memory_mb,
        gpu=sweep.gpus,
    conda:
        sys.prefix  # the environment that runs Snakemake
    message:
        "{params.label}"
    shell:
        "{params.command:q} >> {log:q} 2>&1"
