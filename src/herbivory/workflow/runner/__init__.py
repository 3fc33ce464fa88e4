"""Runs the jobs, in processes that stay for the next job: importing the libraries takes longer than most jobs."""
