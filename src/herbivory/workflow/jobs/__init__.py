"""The jobs that the rules of `workflow/rules/` run, with one module for each.

A job is the function `run` of its module. Its arguments are the rule's inputs and outputs under the same
names, as paths or lists of paths. The argument `code` is always the task with the job's fingerprint. It is an
input so that the job reruns when its code changes, and many jobs also stamp it on their results.

    first        write_tasks
    a paper      expand -> simulate -> measure, beside analyse and refine; then plot, animate and judge
    a sweep      for each chunk expand -> summarise, or expand -> simulate -> measure; then collect;
                 then analyse_sweep, simulate_examples and follow_branches; then plot_sweep and animate
    the study    tabulate, beside report -> provenance; then archive

Two modules are no jobs. `stored.py` reads the tasks of runs and stamps results, and `paper_task.py` reads the
tasks of a paper. To add a job, write its module and a rule that calls it: the plan finds it by itself.
"""
