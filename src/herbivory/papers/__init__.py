"""Reproduce a paper: its runs, its figures, and a verdict on each of its claims.

A paper is a file `config/papers/<id>.yaml`, and perhaps a Python *script* `<id>.py` beside it for what the
file cannot express. No code here is about one particular paper.

Before anything is computed, `paper.py` reads the file and checks all of it:

- `schema.py` has the keys of the file, and `inputs.py` reads its section `analysis`.
- `quantities/catalogue.py` checks the *quantities*, the named numbers that claims and figures refer to.
- `figures/check.py` and `claims/check.py` check the figures and the claims against that catalogue.
- `script.py` finds out which functions the script has, and what each depends on.

The workflow makes its jobs from the resulting `PaperSetup`. Those simulate the runs, and then:

- `quantities/compute.py` gives the quantities their values.
- `claims/verdict.py` sets those beside what the paper prints.
- `figures/` draws the figures.
- `script.py` calls the functions of the script. `script_interface.py` has what these are given and may
  return. `counts.py` reads the field counts that they may ask for.

Terms:

- A *run* is a simulation that the paper file names under `runs`. It may vary parameters, and each set of
  their values is one *point* of the run.
- A *measure* is a number that describes one point, such as `N_period`. A run's *summary* holds its measures.
- The *regime* of a point is what it does in the long term: steady, periodic, irregular, transient (it has
  not settled yet) or failed.
- A build is first *planned*: its files are read and checked, and each *job*, one step of the workflow, gets a
  *task*, a small file of its inputs. A job is run again when its task changes.
- A *result* is a stored file of a paper: `analysis` (the exact quantities), `runs/<name>` (the trajectories
  of a run) or `summaries/<name>` (its measures).
- The *evidence* is the results that simulated quantities are read from.
- Each run in the evidence is repeated as a *refined* run, which is solved more accurately
  (`PaperSetup.refined`). How far a value moves between the two is the estimate of its error.
"""
