rule summarise:
    input:
        sweep.run_files(),
    output:
        tables=[
            report(file, caption="../report/table.rst", category="Tables")
            for file in sweep.table_files()
        ],
        figures=[
            report(file, caption="../report/figure.rst", category="Figures", labels=labels)
            for file, labels in sweep.figures()
        ],
        page=report(sweep.report_file(), caption="../report/page.rst", category="Report"),
    log:
        sweep.results / "summarise.log",
    localrule: True
    params:
        command=sweep.report_command,
    conda:
        "shell.yaml"
    message:
        "Making the tables, the figures and the report"
    shell:
        "{params.command:q} > {log:q} 2>&1"
