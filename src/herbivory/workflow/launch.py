"""Where the rules of release 1.0 import `launch` from."""

from herbivory.workflow.compatibility import launch

__all__ = ["launch"]
