"""TEMPORARY ALIAS"""

from herbivory.landmarks.callbacks import call_add_block, call_add_field, call_add_node

__all__ = ["call_add_block", "call_add_field", "call_add_node"]
