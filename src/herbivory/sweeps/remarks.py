"""TEMPORARY ALIAS"""

from herbivory.sweeps.diagnostics import Diagnostics as Remarks
from herbivory.sweeps.diagnostics import on_coarse_prescribed_grid, warning_name

__all__ = ["Remarks", "on_coarse_prescribed_grid", "warning_name"]
