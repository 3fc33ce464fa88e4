"""Also for jobs that simulate and analyse."""

import gc

import numba.core.registry
import scipy.integrate
import scipy.interpolate

import herbivory.api.runs
import herbivory.experiment.schema
import herbivory.solve.generate
import herbivory.workflow.warm.drawing

numba.core.registry.cpu_target.target_context.refresh()
gc.freeze()
