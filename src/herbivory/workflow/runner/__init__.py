"""Run the jobs in worker processes that stay for the next job.

Importing the libraries takes longer than most jobs, so a new process for each job would waste most of a
build. `pool.py` runs inside Snakemake and sends each job to a worker. `worker.py` is the program of such a
process.

The two talk through the worker's standard input and output, with one line of JSON for each message:

    order   {"job": its name, "files": the inputs and outputs by name, "log": a path, "folder": the working
            directory, "threads": how many the job may use}
    reply   {"failure": a message, which is empty after success, "megabytes": the worker's peak memory}
"""
