"""TEMPORARY ALIAS"""

from herbivory.measures.registry import Features, measures_for

_WELL_MIXED = measures_for(Features())
MEASURES = (*(measure.name for measure in _WELL_MIXED), "wavelength")
STATISTICS = tuple(each.name for each in measures_for(Features(is_random=True)) if each not in _WELL_MIXED)
