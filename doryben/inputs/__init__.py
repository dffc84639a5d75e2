"""Any array that a caller may have, checked and turned into a problem."""

from doryben.inputs.matrices import Rounding
from doryben.inputs.problems import (
    Loaded,
    as_floats,
    checked_births,
    checked_field,
    checked_max_dim,
    checked_points,
    checked_threshold,
    is_sparse,
    is_whole,
    make_problem,
)
from doryben.inputs.wording import Wording, in_brackets, show

__all__ = [
    "Loaded",
    "Rounding",
    "Wording",
    "as_floats",
    "checked_births",
    "checked_field",
    "checked_max_dim",
    "checked_points",
    "checked_threshold",
    "in_brackets",
    "is_sparse",
    "is_whole",
    "make_problem",
    "show",
]
