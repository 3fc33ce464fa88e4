"""The Python behind the Snakefile: what there is to build, and the jobs that build it.

A *study* is a folder with a `config/` and, once it is built, `results/`. Its config describes *papers*,
whose figures and claims are reproduced, and *sweeps*, which run a model at each *point* of a grid of
parameter values. A build goes through these parts:

    plan/      While Snakemake parses the Snakefile, all config is checked and turned into a plan.
    tasks.py   The plan holds the text of every task. The rule `write_tasks` writes those that have changed.
    receipts.py  Each job notes what its results were made from, since the times of files can mislead.
    runner/    Each rule of `workflow/rules/` hands its inputs and outputs to a worker process.
    jobs/      The worker calls the rule's job, which reads tasks and earlier results and writes new results.

A *job* is a module of `jobs/`, or one call of it. A *task* is a small JSON file in `results/.work/` that
holds either one job's slice of the config or the *fingerprint* of its code: a digest of every module that the
job's module imports, with the versions of the packages. Rules depend on tasks and not on config or source
files, so a job reruns exactly when the content of what it uses has changed. The exception is the rule
`archive`, which packs those very files.

That is why the jobs stay in separate modules, however short they are. If `plot` and `simulate` shared a
module they would share a fingerprint, and a change of colour would rerun every simulation.

A study holds its own copy of the rules, which may be of an earlier release. So the keys of the plan, the jobs
with their arguments, and the names that the Snakefile imports may be added to, but never removed.
"""
