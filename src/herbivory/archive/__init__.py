"""Keep a study's results checkable: as an archive to publish, and as a record to compare other builds with.

    crate.py      describes the files of an archive for repositories, from the study's CITATION.cff.
    zip_file.py   writes those files into a zip file with checksums, and checks such a file.
    record.py     condenses a build into a few numbers and verdicts, and compares two such records.

The job `workflow/jobs/archive.py` chooses the files of an archive. The command `herbivory verify` checks an
archive against its checksums, or a build against its record.
"""
