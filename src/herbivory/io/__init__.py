"""Read the files that people write, and write results safely. Nothing here knows about models or solvers.

Reading a user's files:

- `text.py` decodes a file, whatever its encoding and line ends. All readers of text start from it.
- `document.py` turns YAML into plain data and a `Source`. `schema.py` then checks that data against a
  `Section`, and words any failure for the user. `mistakes.py` gathers several failures into one error.
- `table.py` reads columns of numbers from a table, as the keys of `table_keys.py` say. `text_sheet.py` and
  `workbook.py` split its file into cells (see `sheet.py`). `numbers.py` and `dates.py` convert them.

Writing results and reading them back:

- `atomic.py` replaces a file in one step. The other writers of results go through it.
- `netcdf.py` stores runs and summaries. `regions.py` cuts a summary that is too large for memory into parts.
- `csv_output.py` writes tables.
- `truncation.py` tells whether a NetCDF file was cut short, and `origin.py` reads the record that a figure
  carries. They stand apart so that their callers need not load the NetCDF or the plotting library.

Keeping track of files:

- `digest.py` hashes data and files.
- `codecache.py` keeps generated and compiled code on disk, for all processes to share.
- `imports.py` finds the modules that a module depends on, so that a cache notices every edit of those.
- `project.py` lists the files of the package and of a study.

Terms:

- A *source* is the place in the input that some data came from: a file, a line and a key. Every message about
  bad input starts with it. `imports.py`, `codecache.py` and `project.py` mean source code by that word.
- A *run* is the solution of a model at one *point*, which is one set of parameter values. A *sweep* has a
  run for each point of a grid, and its *summary* holds the measures of all those runs, such as their periods.
- A *section* is a mapping with fixed keys in a config file, such as `time` in a sweep.
- A *study* is a user's folder, with its config, its results and its own copy of the workflow's rules.
"""
