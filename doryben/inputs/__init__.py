"""Any array that a caller may have, checked and turned into a problem."""

from doryben.inputs.arrays import checked_max_dim, checked_threshold, make_problem
from doryben.inputs.loaded import Loaded

__all__ = ["Loaded", "checked_max_dim", "checked_threshold", "make_problem"]
