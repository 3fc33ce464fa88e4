rule write_tasks:
    """Write the tasks whose slice of the config, or whose digest of the code, has changed."""
    input:
        plan=BUILD.plan_file,
    output:
        tasks=BUILD.stale_tasks,
    log:
        "results/logs/write_tasks.log",
    localrule: True
    run:
        run_job("write_tasks", input, output, log)
