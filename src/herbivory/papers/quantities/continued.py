"""TEMPORARY ALIAS"""

from herbivory.papers.quantities.kinds.continuation import branch_names, branches  # noqa: F401
