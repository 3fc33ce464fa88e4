"""Enough for jobs that read results and draw them."""

import gc
import io

import matplotlib.backends.backend_pdf
import snakemake.cli  # multiprocessing imports the main program again in every job
import xarray.backends

import herbivory.workflow.steps.plot
from herbivory.plot.panels import sheet
from herbivory.plot.style import journal_style

xarray.backends.list_engines()
with journal_style():  # the first figure of a process builds matplotlib's parsers and tables
    figure = sheet(height=0.8)[0]
    figure.set_layout_engine(None)
    figure.text(0, 0, "$warm$")
    for kind in ("png", "pdf"):
        figure.savefig(io.BytesIO(), format=kind, dpi=20)
gc.freeze()  # or each job's collector would touch, and so copy, every page
