"""Enough for jobs that read results and draw them."""

import gc

import matplotlib.backends.backend_pdf
import snakemake.cli  # multiprocessing imports the main program again in every job
import xarray.backends

import herbivory.workflow.steps.plot

xarray.backends.list_engines()
gc.freeze()  # or each job's collector would touch, and so copy, every page
