"""All that exists only for the folders, rules, paper files and records of earlier releases.

`herbivory init` copies the Snakefile, the rules, the config and the manual into the user's folder. Those
copies must keep working with every later release of the package, and `herbivory upgrade` replaces them on
request.

    File                   Releases     What it does
    imports.py             1.0 to 1.2   Serves the modules and names that their Snakefiles import.
    rules.py               1.0          Plans and launches jobs as its Snakefile and rules expect.
    plan.py                1.0, 1.1     Keeps old job names, and refuses what old rules cannot build.
    papers/                1.0          Merges its paper files, with the user's edits, into today's.
    records.py             1.0, 1.1     Translates their records, with the table in superseded.json.
    upgrade.py             all          Replaces the unedited copies, which it knows by released_copies.json.

At each release:

1. Add the digests of the files that `herbivory init` writes to released_copies.json. With the package of that
   release installed, run `herbivory init FOLDER`, and then call `upgrade.add_release(VERSION, Path(FOLDER))`.
2. Put an archive and some small results of the release into `tests/fixtures/`, for `tests/legacy/`.

Between releases:

- If you move or rename something that a released Snakefile imports, enter its old name in `imports.py`.
- If you rename a job, enter its old name in `plan.py`. Give any new argument of a job a default.
- Put a new rule into a new file, since an upgrade keeps the files that a user has edited. If some config
  cannot be built without that rule, have the plan call `plan.require_rule`.
- If a value in config/record.json changes, see `records.py`.
"""
