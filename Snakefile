"""Runs a sweep of case × scheme × grid × backend, and sums it up in tables, figures and a report.

    snakemake --profile profiles/local
    snakemake --profile slurm --configfile config/paper.yaml
"""

from ttswe.study.workflow import SweepWorkflow

sweep = SweepWorkflow(workflow)


report: "workflow/report/workflow.rst"


include: "workflow/rules/solve.smk"
include: "workflow/rules/summarise.smk"


rule all:
    default_target: True
    input:
        sweep.run_files(),
        rules.summarise.output,
    message:
        "The sweep is complete"


onstart:
    sweep.open()


# `summarise` runs only once every run is done. These cover failures and single targets.
onsuccess:
    sweep.close()


onerror:
    sweep.close()
