"""TEMPORARY ALIAS"""

from herbivory.analysis.stability.dispersion import ILL_POSED, ill_posed

__all__ = ["ILL_POSED", "ill_posed"]
