"""Also for jobs that simulate and analyse."""

import gc

import numba.core.registry
import scipy.interpolate
import scipy.optimize

import herbivory.api.runs
import herbivory.experiment.schema
import herbivory.solve.codegen.generate
import herbivory.workflow.warm.drawing

numba.core.registry.cpu_target.target_context.refresh()
gc.freeze()
