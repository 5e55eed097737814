from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Ids: TypeAlias = NDArray[np.int32]
_Floats: TypeAlias = NDArray[np.float64]

# `values` has a line for each observed variable and a column for each case. A question that needs more
# than `max_memory` raises MemoryError(bytes); one that leaves the range of a double may raise OverflowError.
class Model:
    def __init__(
        self,
        offsets: _Ids,
        parents: _Ids,
        weights: _Floats,
        intercepts: _Floats,
        variances: _Floats,
        order: _Ids,
        /,
    ) -> None: ...
    def density(self, observed: _Ids, values: _Floats, max_memory: float, /) -> tuple[float, int, int]: ...
    def joint(
        self,
        observed: _Ids,
        values: _Floats,
        targets: _Ids,
        means: _Floats,
        covariances: _Floats,
        max_memory: float,
    ) -> None: ...
    def marginals(
        self,
        observed: _Ids,
        values: _Floats,
        targets: _Ids,
        means: _Floats,
        variances: _Floats,
        max_memory: float,
    ) -> None: ...
    def predict(
        self,
        observed: _Ids,
        values: _Floats,
        target: int,
        means: _Floats,
        contradicted: _Ids,
        max_memory: float,
    ) -> None: ...
    def complete(
        self, values: _Floats, weights: _Floats, filled: _Floats, spreads: _Floats, max_memory: float
    ) -> None: ...
    def posterior(
        self, observed: _Ids, values: _Floats, targets: _Ids, means: _Floats, max_memory: float
    ) -> tuple[list[int], list[int], list[float], list[float], list[int]]: ...
    def collapse(
        self, members: _Ids, changed: _Ids, max_memory: float, /
    ) -> list[tuple[list[int], list[float], float, float]]: ...
