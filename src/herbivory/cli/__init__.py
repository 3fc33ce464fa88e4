"""The command line.

`main.py` declares every command with its options and its help. The work of a command is in the module of the
same name, which is imported only when that command runs. So `--help` is quick, and no command waits for the
libraries of another.

    init, new, upgrade          make a workflow folder, add a paper to it, and bring it up to this release.
    build, clean                run Snakemake in such a folder, and remove what its builds no longer need.
    run, stability              run one sweep, or analyse one model, without a workflow folder.
    verify, provenance          check a build or an archive, and tell what a figure was drawn from.
    compile, schemas            compile the shared solvers beforehand, and write the schemas for editors.

A *workflow folder* is what the help and the messages call a study: a folder with a `config/`, its own copy of
the rules and, once it is built, `results/`.

`templates/` holds the files that `new` starts from, and `stability_report.py` words the results of
`stability`. A command reports a failure by raising a `HerbivoryError`, which `main.py` turns into a message
and an exit status.
"""
