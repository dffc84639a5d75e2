"""Any array that a caller may have, checked and turned into a problem."""

from doryben.inputs.arrays import (
    as_floats,
    checked_births,
    checked_field,
    checked_max_dim,
    checked_threshold,
    is_sparse,
    is_whole,
    make_problem,
)
from doryben.inputs.loaded import Loaded
from doryben.inputs.origin import Origin, in_brackets, show
from doryben.inputs.rounding import Rounding

__all__ = [
    "Loaded",
    "Origin",
    "Rounding",
    "as_floats",
    "checked_births",
    "checked_field",
    "checked_max_dim",
    "checked_threshold",
    "in_brackets",
    "is_sparse",
    "is_whole",
    "make_problem",
    "show",
]
