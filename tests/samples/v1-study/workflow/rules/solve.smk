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
        progress_file=sweep.progress_file,
        failure_file=sweep.failure_file,
        memory_advice=sweep.memory_advice,
        atomic_outputs=True,
    threads: sweep.threads
    resources:
        mem_mb=sweep.memory_mb,
        gpu=sweep.gpus,
        timing=sweep.is_timing,
    conda:
        "shell.yaml"
    message:
        "{params.label}"
    shell:
        "{params.command:q} >> {log:q} 2>&1"
