rule write_tasks:
    """Each job's slice of the config, where that has changed."""
    input:
        plan=BUILD.plan_file,
    output:
        tasks=BUILD.stale_tasks,
    log:
        "results/logs/write_tasks.log",
    localrule: True
    run:
        run_job("write_tasks", input, output, log)
