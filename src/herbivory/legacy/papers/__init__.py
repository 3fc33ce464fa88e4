"""Read and upgrade the paper files of release 1.0, together with whatever the user has changed in them.

Those five files relied on Python inside the package, which today's files have beside them instead. So such a
file cannot be read as it stands. The user's edits are found by comparing it with the original in `1.0/`, and
are then applied to today's file.

    merge.py     does that with the files' data, whenever such a paper is built.
    rewrite.py   turns the result into text with the user's comments, for an upgrade or an archive.
"""
