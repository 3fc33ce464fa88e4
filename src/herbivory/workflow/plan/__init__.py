"""Work out what there is to build. Planning reads the study, and changes neither its config nor its results.

    snakefile.py     is what the Snakefile calls. It turns Snakemake's state into a request.
    request.py       defines that request, and describes the plan that answers it.
    cache.py         returns the plan of the last build if nothing has changed since.
    make.py          otherwise checks all config and draws up a new plan, with the help of the rest:
    settings.py      reads config/config.yaml and the overrides of the command;
    paper.py         plans the tasks and results of one paper;
    sweep.py         plans those of one sweep, and splits it into chunks;
    fingerprint.py   digests the code that a job runs.

The first three import no numerical library, so that a build with nothing to do ends quickly.
"""

from herbivory.legacy.imports import find_name_of_plan_package

# Python calls this for names that the package lacks, such as those that the Snakefile of release 1.0 imports.
__getattr__ = find_name_of_plan_package
