"""TEMPORARY ALIAS"""

from herbivory.papers.quantities.compute import simulated_value  # noqa: F401
from herbivory.papers.quantities.kinds.runs import evaluate_measures as measured  # noqa: F401
from herbivory.papers.quantities.kinds.runs import evaluate_variables as shown  # noqa: F401
from herbivory.papers.quantities.kinds.runs import split_measure_name as measure_and_variable  # noqa: F401
