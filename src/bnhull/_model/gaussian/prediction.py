"""A Gaussian variable's posterior mean in every row of a table of data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bnhull._base.errors import ImpossibleEvidenceError, ModelError, quote
from bnhull._base.names import variable_id
from bnhull._data.cells.blanks import Blanks, Missing
from bnhull._data.cells.numeric import block_numbers
from bnhull._data.parts import Block
from bnhull._data.readers.sources import Source
from bnhull._data.row_answers import GOING_ON, answer_rows, evidence_names
from bnhull._inference.solver import Cases, contradiction
from bnhull._model.gaussian.checks import Floats, out_of_range

if TYPE_CHECKING:
    from bnhull._model.gaussian.network import GaussianNetwork


def predict(
    network: "GaussianNetwork", data: Any, target: str, missing: Missing, on_impossible: str, limit: float
) -> Any:
    """`GaussianNetwork.predict`."""
    if on_impossible not in ("raise", "nan"):
        raise ModelError(f"on_impossible must be 'raise' or 'nan', not {quote(on_impossible)}.")
    target_id = variable_id(network.dag._ids, target, "the targets")
    evidence = evidence_names(network.variables, [target])
    job = _Job(network, target_id, evidence, Blanks(missing), on_impossible == "raise", limit)
    return answer_rows(data, network.variables, evidence, job.of_source)


@dataclass(frozen=True)
class _Job:
    """Everything about a prediction except its data."""

    network: "GaussianNetwork"
    target: int
    evidence: list[str]
    blanks: Blanks
    refuse_impossible: bool
    limit: float

    def of_source(self, source: Source) -> Floats:
        return np.concatenate([self._of_block(block) for block in source.blocks(self.evidence, "Predicting")])

    def _of_block(self, block: Block) -> Floats:
        values, solver = np.empty((len(block.columns), block.rows)), self.network._solver
        for line, name in zip(values, block.columns, strict=True):
            line[:] = block_numbers(block, name, self.blanks)
        means, broken = solver.predict(
            Cases(solver.ids(tuple(block.columns)), values), self.target, self.limit
        )
        if not (finite := np.isfinite(means)).all():
            raise out_of_range(f"{block.place(int(finite.argmin()))}: the prediction")
        impossible = np.flatnonzero(broken >= 0)
        if len(impossible) and self.refuse_impossible:
            row = int(impossible[0])
            raise ImpossibleEvidenceError(
                f"{block.place(row)}: {contradiction(self.network.variables[broken[row]])} {GOING_ON}"
            )
        means[impossible] = np.nan
        return means
