"""The linear-Gaussian network."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from bnhull._base.errors import (
    ModelError,
    counted,
    listing,
    most_repeated,
    no_targets,
    quote,
    repeated_target,
    unknown_variable,
)
from bnhull._base.names import Names, as_mapping, as_targets, variable_id
from bnhull._graph.dag import DAG
from bnhull._inference.budget import Memory
from bnhull._inference.solver import Equation, Solver, allowance
from bnhull._model.gaussian.checks import Floats, finite_number, read_only
from bnhull._model.gaussian.normal import Normal


class GaussianNetwork:
    """A network in which each variable is its intercept, plus its weighted parents, plus normal noise.

    The three mappings are keyed by variable, and `intercepts` gives the variables their order.
    `coefficients[v]` maps each parent of `v` to its weight, and may be left out where there are none.
    `variances[v]` is the variance of the noise; zero makes `v` an exact function of its parents.

    Raises `ModelError` for a cycle, a missing or negative variance or a number that is not finite, and
    `UnknownNameError` for a name that has no intercept.

    >>> from bnhull import GaussianNetwork
    >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
    >>> net.coefficients("b")
    {'a': 2.0}

    The questions share these rules:

    - `evidence` maps variables to numbers. An observed target has its observed value and variance 0.
    - Only a variance of zero can make evidence impossible. That raises `ImpossibleEvidenceError`, unless
      `check_evidence=False`.
    - Work that needs more than `max_memory` raises `TooLargeError` before it starts.
    - A call runs on one thread; `threads` is accepted so that code can serve both kinds of network.
    - A result beyond the range of float64 raises `ModelError`.
    """

    def __init__(
        self,
        intercepts: Mapping[str, float],
        coefficients: Mapping[str, Mapping[str, float]],
        variances: Mapping[str, float],
        *,
        labels: Mapping[str, str] | None = None,
        positions: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        intercepts = as_mapping(intercepts, "The intercepts")
        coefficients = as_mapping(coefficients, "The coefficients")
        variances = as_mapping(variances, "The variances")
        _check_keys(intercepts, coefficients, variances)
        weights = {v: as_mapping(coefficients.get(v, {}), "A variable's coefficients") for v in intercepts}
        parents = {v: tuple(row) for v, row in weights.items()}
        self._dag = DAG._from_parents(parents, labels=labels, positions=positions)
        self._intercepts = read_only([finite_number(intercepts[v], "The intercept of", v) for v in parents])
        self._variances = read_only([_checked_variance(variances[v], v) for v in parents])
        # One weight an arc, in the order of the graph's parent ids.
        self._weights = read_only(
            [finite_number(w, "Each coefficient of", v) for v, row in weights.items() for w in row.values()]
        )
        self._solver = Solver(self._dag, self._weights, self._intercepts, self._variances)
        self._recomputed: tuple[str, ...] = ()

    @property
    def dag(self) -> DAG:
        """The graph, with its labels and positions."""
        return self._dag

    @property
    def variables(self) -> tuple[str, ...]:
        """The names, in declared order."""
        return self._dag.variables

    @property
    def recomputed(self) -> tuple[str, ...]:
        """The variables whose equations `collapse` made anew; empty for any other network."""
        return self._recomputed

    def parents(self, variable: str) -> tuple[str, ...]:
        """The parents, in declared order."""
        return self._dag.parents(variable)

    def intercept(self, variable: str) -> float:
        """The mean of the variable when all its parents are zero."""
        return float(self._intercepts[variable_id(self._dag._ids, variable)])

    def coefficients(self, variable: str) -> dict[str, float]:
        """A new dictionary from each parent to its weight."""
        i = variable_id(self._dag._ids, variable)
        start, stop = self._dag._parent_offsets[i : i + 2].tolist()
        return dict(zip(self.parents(variable), self._weights[start:stop].tolist(), strict=True))

    def variance(self, variable: str) -> float:
        """The variance of the variable given its parents. `query` gives the marginal one."""
        return float(self._variances[variable_id(self._dag._ids, variable)])

    def collapse(
        self, keep: Names, *, strong: bool = False, max_memory: Memory = None, threads: int | None = None
    ) -> "GaussianNetwork":
        """The network on the d-convex hull of `keep`, with the same joint distribution there.

        A variable that keeps all its parents keeps its numbers; the others are named in `.recomputed`,
        and each costs only the dropped variables around it. Their coefficients are those of a regression,
        not the effects of interventions.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> local = net.collapse("b")
        >>> local.recomputed, local.intercept("b"), local.variance("b")
        (('b',), 2.0, 25.0)
        """
        limit = allowance(max_memory, threads)
        hull = self._dag.subgraph(self._dag.hull(keep, strong=strong))
        recomputed = tuple(v for v in hull.variables if len(hull.parents(v)) < len(self.parents(v)))
        new = self._solver.equations(hull, recomputed, limit)
        local = from_equations({v: new.get(v) or self._equation(v) for v in hull.variables}, hull)
        local._recomputed = recomputed
        return local

    def query(
        self,
        targets: Names,
        evidence: Mapping[str, float] | None = None,
        *,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Normal:
        """The joint posterior of the targets, in their order, from one sparse solve for each.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> net.query("a", {"b": 7})
        variable  mean   sd
        a          2.6  1.2
        """
        names = as_targets(targets)
        ids = self._solver.ids(names, "the targets")
        if not names:
            raise no_targets()
        if len(set(names)) < len(names):
            raise repeated_target(most_repeated(names))
        case, limit = self._solver.case(evidence), allowance(max_memory, threads)
        if check_evidence:
            self._solver.check(case, limit)
        return Normal._trusted(names, *self._solver.joint(case, ids, limit))

    def marginals(
        self,
        evidence: Mapping[str, float] | None = None,
        *,
        targets: Names | None = None,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> dict[str, Normal]:
        """The posterior of each target, all variables by default; in linear time on a narrow graph.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> net.marginals()["b"]
        variable  mean  sd
        b            2   5
        """
        names = self.variables if targets is None else as_targets(targets)
        ids = self._solver.ids(names, "the targets")
        case, limit = self._solver.case(evidence), allowance(max_memory, threads)
        if check_evidence:
            self._solver.check(case, limit)
        means, variances = self._solver.marginals(case, ids, limit)
        moments = zip(names, means.reshape(-1, 1), variances.reshape(-1, 1, 1), strict=True)
        return {name: Normal._trusted((name,), mean, variance) for name, mean, variance in moments}

    def log_evidence(
        self,
        evidence: Mapping[str, float] | None = None,
        *,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> float:
        """The natural log of the density of the evidence; `-inf` when it is impossible.

        Raises `ModelError` when there is no density, as a variance of zero fixes one observed value.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> round(net.log_evidence({"b": 2}), 4)
        -2.5284
        """
        return self._solver.log_density(self._solver.case(evidence), allowance(max_memory, threads))

    def predict(
        self,
        data: object,
        target: str,
        *,
        missing: Names | None = None,
        on_impossible: Literal["raise", "nan"] = "raise",
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Any:
        """The target's posterior mean in each row of the data: an array, lazy for a Dask frame.

        Every column that names a variable is evidence, bar the target's own, and any cell may be blank.
        `missing` lists the texts that mean a blank; other text that is no number raises `DataError`. An
        impossible row raises, or gives NaN with `on_impossible="nan"`. A pattern of blanks costs one query.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> net.predict({"a": [3, None]}, "b")
        array([6., 2.])
        """
        from bnhull._model.gaussian.prediction import predict

        return predict(self, data, target, missing, on_impossible, allowance(max_memory, threads))

    def sample(self, rows: int, *, seed: "int | np.random.Generator | None" = None) -> dict[str, Floats]:
        """Independent draws from the network, as an array for each variable.

        Raises `TooLargeError` when they would not fit in memory.

        >>> net = GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9})
        >>> net.sample(5, seed=1)["b"].shape
        (5,)
        """
        from bnhull._model.gaussian.sampling import sample

        return sample(self, rows, seed)

    def _equation(self, variable: str) -> Equation:
        return Equation(self.intercept(variable), self.coefficients(variable), self.variance(variable))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GaussianNetwork):
            return NotImplemented
        return self.variables == other.variables and all(map(np.array_equal, self._arrays(), other._arrays()))

    def __hash__(self) -> int:
        return hash(self.variables)

    def __reduce__(self) -> tuple[Any, ...]:
        equations = {v: tuple(self._equation(v)) for v in self.variables}
        return from_equations, (equations, self._dag), {"_recomputed": self._recomputed}

    def __repr__(self) -> str:
        size = f"{counted(len(self.variables), 'variable')} and {counted(len(self._weights), 'arc')}"
        return f"<GaussianNetwork of {size}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        from bnhull._display.notebook import model_bundle

        return model_bundle(self)

    def _arrays(self) -> tuple[np.ndarray[Any, Any], ...]:
        dag = self._dag
        return dag._parent_offsets, dag._parent_ids, self._weights, self._intercepts, self._variances


def from_equations(
    equations: Mapping[str, tuple[float, Mapping[str, float], float]], like: DAG
) -> GaussianNetwork:
    """The network of these equations, with the labels and positions of the graph."""
    return GaussianNetwork(
        {v: intercept for v, (intercept, _, _) in equations.items()},
        {v: coefficients for v, (_, coefficients, _) in equations.items()},
        {v: variance for v, (_, _, variance) in equations.items()},
        labels=like.labels,
        positions=like.positions,
    )


def _check_keys(
    intercepts: Mapping[str, object], coefficients: Mapping[str, object], variances: Mapping[str, object]
) -> None:
    for place, mapping in (("the coefficients", coefficients), ("the variances", variances)):
        for name in mapping:
            if name not in intercepts:
                raise unknown_variable(name, [str(v) for v in intercepts], place)
    if lacking := [v for v in intercepts if v not in variances]:
        raise ModelError(f"No variance is given for {listing(lacking)}.")


def _checked_variance(value: object, variable: str) -> float:
    variance = finite_number(value, "The variance of", variable)
    if variance < 0:
        raise ModelError(f"The variance of {quote(variable)} is {variance!r}; it cannot be negative.")
    return variance
