"""TEMPORARY ALIAS"""

from herbivory.model.structure import require_smooth as require_smooth
