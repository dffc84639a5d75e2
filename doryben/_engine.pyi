from collections.abc import Callable
from typing import Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Progress: TypeAlias = Callable[[str, float], None] | None
_Edges: TypeAlias = list[NDArray[np.int32]]
# The bars, the edges of their births, those of their deaths, and details.
_Found: TypeAlias = tuple[list[NDArray[np.float64]], _Edges, _Edges, dict[str, float | str]]

@final
class Options:
    def __init__(
        self,
        *,
        max_dim: int,
        threshold: float,
        threads: int,
        build: Literal["auto", "sparse", "ns"],
        reduction: Literal["column", "row"],
        simplices: bool,
        memory_limit: int,
    ) -> None: ...

def from_points(points: NDArray[np.float64], options: Options, progress: _Progress) -> _Found: ...
def from_matrix(matrix: NDArray[np.float64], options: Options, progress: _Progress) -> _Found: ...
def from_edges(
    vertices: int,
    rows: NDArray[np.int32],
    columns: NDArray[np.int32],
    lengths: NDArray[np.float64],
    options: Options,
    progress: _Progress,
) -> _Found: ...
def memory_needed(vertices: int, edges: int, max_dim: int) -> int: ...
