"""TEMPORARY ALIAS"""

from herbivory.model.structure import season_angles as season_angles
