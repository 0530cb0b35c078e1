"""From difference maps to a wavefront."""

from .one_call import restore, restore_1d

__all__ = ["restore", "restore_1d"]
