"""The discrete Bayesian network."""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnhull._base import limits
from bnhull._base.errors import TooLargeError, counted, no_targets, repeated_target
from bnhull._base.names import Names, as_names, as_targets, variable_id, variable_ids
from bnhull._graph.dag import DAG
from bnhull._inference.budget import Memory
from bnhull._inference.engine import Engine, unpack
from bnhull._model.discrete.collapse import NewTables
from bnhull._model.discrete.evidence import Encoder, Evidence, Likelihood, impossible
from bnhull._model.discrete.plan import Plan
from bnhull._model.discrete.propagation import Propagation
from bnhull._model.discrete.table import Axes, Table, view, views
from bnhull._model.discrete.validation import Locate, TablePacker, check_keys, checked_parents, checked_states

if TYPE_CHECKING:
    from bnhull._data.cells.blanks import Missing


class Network:
    """A discrete Bayesian network: immutable, and valid once built.

    `states`, `parents` and `tables` are keyed by variable, and a table's axes are `(*parents, variable)`.
    A variable without parents may be left out of `parents`. A row that misses 1 by up to 0.001 is
    rescaled; by up to 0.02, rescaled with a warning; by more, refused unless `normalize=True`.

    >>> net = Network(
    ...     states={"rain": ["yes", "no"], "grass": ["wet", "dry"]},
    ...     parents={"grass": ["rain"]},
    ...     tables={"rain": [0.2, 0.8], "grass": [[0.9, 0.1], [0.1, 0.9]]},
    ... )
    >>> round(net.query("rain", {"grass": "wet"})["yes"], 4)
    0.6923

    The calls that contract tables share these options:

    - `evidence` maps a variable to a state, or to a list of states for "one of these".
    - `likelihood` maps a variable to one weight per state.
    - Impossible evidence raises `ImpossibleEvidenceError`. `check_evidence=False` skips the parts of the
      network that cannot affect the targets.
    - `max_memory` bounds the working tables. Work that does not fit is done in parts, and
      `TooLargeError` is raised at once when that is hopeless too.
    - `threads` defaults to the cores that the process may use, up to eight.
    """

    def __init__(
        self,
        states: Mapping[str, Sequence[str]],
        parents: Mapping[str, Names],
        tables: Mapping[str, ArrayLike],
        *,
        normalize: bool = False,
        labels: Mapping[str, str] | None = None,
        positions: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._build(None, states, parents, tables, normalize=normalize, labels=labels, positions=positions)

    @classmethod
    def _located(cls, locate: Locate, *mappings: Any, **options: Any) -> Self:
        """As the constructor, with messages that say where in a file the fault lies."""
        network = cls.__new__(cls)
        network._build(locate, *mappings, **options)
        return network

    def _build(
        self,
        locate: Locate | None,
        states: Mapping[str, Sequence[str]],
        parents: Mapping[str, Names],
        tables: Mapping[str, ArrayLike],
        *,
        normalize: bool = False,
        labels: Mapping[str, str] | None = None,
        positions: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        for argument, mapping in (("states", states), ("parents", parents), ("tables", tables)):
            check_keys(mapping, states, argument)
        named = {name: checked_states(name, given, locate) for name, given in states.items()}
        families = {name: checked_parents(name, parents.get(name, ()), named) for name in named}
        dag = DAG._from_parents(families, labels=labels, positions=positions)
        packer = TablePacker(named, families, locate)
        self._adopt(
            dag, tuple(named.values()), packer.shapes, packer.pack(tables, normalize=normalize).tobytes()
        )

    def _adopt(
        self, dag: DAG, states: tuple[tuple[str, ...], ...], shapes: list[tuple[int, ...]], values: bytes
    ) -> None:
        """Take parts that are known to be valid. An array over bytes can never be made writable."""
        self._dag, self._ids, self._states, self._shapes = dag, dag._ids, states, shapes
        self._values = np.frombuffer(values)
        self._engine = Engine(self._shapes, self._dag._parent_offsets, self._dag._parent_ids, self._values)
        self._encoder = Encoder(self._ids, self._states)
        self._new_tables = NewTables(self._dag, self._engine)
        self._recomputed: tuple[str, ...] = ()

    @functools.cached_property
    def _tables(self) -> list[NDArray[np.float64]]:
        return unpack(self._values, self._shapes)

    @functools.cached_property
    def _marginal_axes(self) -> list[Axes]:
        return [Axes.of((name,), (states,)) for name, states in zip(self._ids, self._states, strict=True)]

    @property
    def dag(self) -> DAG:
        """The graph, with any labels and positions."""
        return self._dag

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables, in declared order."""
        return self._dag.variables

    @property
    def recomputed(self) -> tuple[str, ...]:
        """The variables whose tables are new, when this network came from `collapse`."""
        return self._recomputed

    def states(self, variable: str) -> tuple[str, ...]:
        """The states of a variable, in declared order."""
        return self._states[variable_id(self._ids, variable)]

    def parents(self, variable: str) -> tuple[str, ...]:
        """The parents of a variable, in the order of its table's axes."""
        return self._dag.parents(variable)

    def cpt(self, variable: str) -> Table:
        """The table of a variable given its parents, with axes `(*parents, variable)`.

        >>> import bnhull
        >>> bnhull.example("asia").cpt("lung")
        smoke  lung=yes  lung=no
        yes      0.1000   0.9000
        no       0.0100   0.9900
        """
        family = (*self.parents(variable), variable)
        axes = Axes.of(family, tuple(map(self.states, family)), conditional=True)
        return view(axes, self._tables[self._ids[variable]].tobytes())

    def collapse(
        self, keep: Names, *, strong: bool = False, max_memory: Memory = None, threads: int | None = None
    ) -> "Network":
        """The network on the d-convex hull of `keep`, with the same joint distribution there.

        A variable that keeps all its parents keeps its table; the others are named in `.recomputed`.
        Their tables hold observational probabilities, not the effects of interventions.

        >>> import bnhull
        >>> local = bnhull.example("asia").collapse(["xray", "dysp"])
        >>> local.variables, local.recomputed
        (('either', 'xray', 'dysp'), ('either', 'dysp'))
        """
        budget = self._engine.budget(max_memory, threads)
        dag = self._dag.subgraph(self._dag.hull(keep, strong=strong))
        kept = [self._ids[name] for name in dag.variables]
        shapes, tables, recomputed = self._new_tables.on(kept, self._tables, budget)
        local = Network.__new__(Network)
        local._adopt(dag, tuple([self._states[variable] for variable in kept]), shapes, b"".join(tables))
        local._recomputed = tuple([self.variables[variable] for variable in recomputed])
        return local

    def query(
        self,
        targets: Names,
        evidence: Evidence | None = None,
        *,
        likelihood: Likelihood | None = None,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Table:
        """The joint posterior of the targets, with axes in their order.

        >>> import bnhull
        >>> bnhull.example("asia").query("lung", {"xray": "yes", "smoke": "yes"})
        lung  probability
        yes        0.6460  ████████████▉
        no         0.3540  ███████▏
        """
        ids, axes = self._joint_targets(targets)
        engine = self._engine
        findings = self._encoder.encode(evidence, likelihood)
        values = engine.model.joint(ids, findings, bool(check_evidence), engine.budget(max_memory, threads))
        if values is None:
            raise impossible(evidence, likelihood)
        return view(axes, values)

    def marginals(
        self,
        evidence: Evidence | None = None,
        *,
        targets: Names | None = None,
        likelihood: Likelihood | None = None,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> dict[str, Table]:
        """The posterior of each target, all variables by default, for the cost of about three queries.

        >>> import bnhull
        >>> posteriors = bnhull.example("asia").marginals({"dysp": "yes"})
        >>> round(posteriors["bronc"]["yes"], 4)
        0.834
        """
        axes = self._marginal_axes
        ids: Sequence[int] = range(len(axes))
        if targets is not None:
            ids = self._distinct_ids(targets)
            axes = [axes[variable] for variable in ids]
        findings = self._encoder.encode(evidence, likelihood)
        budget = self._engine.budget(max_memory, threads)
        values = self._engine.model.marginals(ids, findings, bool(check_evidence), budget)
        if values is None:
            raise impossible(evidence, likelihood)
        return views(axes, values)

    def most_probable(
        self,
        targets: Names | None = None,
        evidence: Evidence | None = None,
        *,
        likelihood: Likelihood | None = None,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> dict[str, str]:
        """The jointly most probable states of the targets, with all other variables summed out.

        The targets default to every variable that is not observed in a single state. Of equally probable
        answers, one is returned.

        >>> import bnhull
        >>> bnhull.example("asia").most_probable(["lung", "bronc"], {"dysp": "yes"})
        {'lung': 'no', 'bronc': 'yes'}
        """
        findings = self._encoder.encode(evidence, likelihood)
        if targets is None:
            observed = {variable for variable, _ in findings[0]}
            ids = [variable for variable in range(len(self._states)) if variable not in observed]
        else:
            ids = self._distinct_ids(targets)
        budget = self._engine.budget(max_memory, threads)
        best = self._engine.most_probable(ids, findings, bool(check_evidence), budget)
        if best is None:
            raise impossible(evidence, likelihood)
        return {self.variables[v]: self._states[v][state] for v, state in zip(ids, best, strict=True)}

    def log_evidence(
        self,
        evidence: Evidence | None = None,
        *,
        likelihood: Likelihood | None = None,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> float:
        """The natural log of the probability of the evidence; `-inf` when it is impossible.

        >>> import bnhull
        >>> round(bnhull.example("asia").log_evidence({"smoke": "yes"}), 4)
        -0.6931
        """
        findings = self._encoder.encode(evidence, likelihood)
        return self._engine.model.log_evidence(findings, self._engine.budget(max_memory, threads))

    def prepare(
        self,
        targets: Names,
        observed: Names = (),
        *,
        check_evidence: bool = True,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Plan:
        """A `Plan` for asking about the same variables many times. Nothing is contracted until it is called.

        >>> import bnhull
        >>> plan = bnhull.example("asia").prepare("lung", ["xray"])
        >>> [round(plan({"xray": state})["yes"], 4) for state in ("yes", "no")]
        [0.4887, 0.0012]
        """
        return Plan(self, as_targets(targets), as_names(observed), bool(check_evidence), max_memory, threads)

    def propagation(self, *, max_memory: Memory = None, threads: int | None = None) -> Propagation:
        """A `Propagation`: observe and retract evidence, and redo only what a change touches."""
        return Propagation(self, max_memory, threads)

    def predict_proba(
        self,
        data: object,
        target: str,
        *,
        missing: "Missing" = None,
        on_impossible: Literal["raise", "nan"] = "raise",
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Any:
        """The target's posterior in each row of the data: an array of rows by states, lazy for a Dask frame.

        Every column that names a variable is evidence, bar the target's own, and any cell may be blank.
        `missing` lists the texts that mean a blank. An impossible row raises, or gives NaN with
        `on_impossible="nan"`.

        >>> import bnhull
        >>> bnhull.example("asia").predict_proba({"smoke": ["yes", "no", None]}, "lung")
        array([[0.1  , 0.9  ],
               [0.01 , 0.99 ],
               [0.055, 0.945]])
        """
        from bnhull._model.prediction import predict_proba

        return predict_proba(
            self, data, target,
            missing=missing, on_impossible=on_impossible, max_memory=max_memory, threads=threads,
        )  # fmt: skip

    def predict(
        self,
        data: object,
        target: str,
        *,
        missing: "Missing" = None,
        on_impossible: Literal["raise", "nan"] = "raise",
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> Any:
        """The name of the target's most probable state in each row; otherwise as `predict_proba`.

        >>> import bnhull
        >>> bnhull.example("asia").predict({"smoke": ["yes", "no"]}, "bronc").tolist()
        ['yes', 'no']
        """
        from bnhull._model.prediction import predict

        return predict(
            self, data, target,
            missing=missing, on_impossible=on_impossible, max_memory=max_memory, threads=threads,
        )  # fmt: skip

    def sample(
        self, rows: int, *, seed: "int | np.random.Generator | None" = None
    ) -> dict[str, NDArray[Any]]:
        """Independent draws from the network, as an array of state names for each variable.

        >>> import bnhull
        >>> bnhull.example("asia").sample(5, seed=1)["smoke"].shape
        (5,)
        """
        from bnhull._model.sampling import sample

        return sample(self, rows, seed=seed)

    def _distinct_ids(self, targets: Names) -> list[int]:
        return list(dict.fromkeys(variable_ids(self._ids, as_targets(targets), "the targets")))

    def _joint_targets(self, targets: Names) -> tuple[list[int], Axes]:
        """The ids of the targets of a joint table, and its axes."""
        if isinstance(targets, str) and (variable := self._ids.get(targets)) is not None:
            states = self._states[variable]
            return [variable], Axes((targets,), (states,), (len(states),), False)
        names = as_targets(targets)
        ids = self._distinct_ids(names)
        if not names:
            raise no_targets()
        if len(ids) < len(names):
            raise repeated_target(next(name for name in names if names.count(name) > 1))
        if len(ids) > limits.MAX_TABLE_AXES:
            raise TooLargeError(
                f"A joint table of {len(ids):,} variables was asked for, and {limits.MAX_TABLE_AXES} are "
                "allowed. Try marginals() or most_probable()."
            )
        return ids, Axes.of(names, tuple([self._states[variable] for variable in ids]))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        return (
            (self.variables, self._states) == (other.variables, other._states)
            and all(self.parents(name) == other.parents(name) for name in self.variables)
            and bool(np.array_equal(self._values, other._values))
        )

    def __hash__(self) -> int:
        return hash((self.variables, self._states))

    def __getstate__(self) -> dict[str, Any]:
        return {
            "states": dict(zip(self.variables, self._states, strict=True)),
            "parents": {name: self.parents(name) for name in self.variables},
            "tables": dict(zip(self.variables, self._tables, strict=True)),
            "labels": dict(self._dag.labels),
            "positions": dict(self._dag.positions),
            "recomputed": self._recomputed,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._build(None, **{key: value for key, value in state.items() if key != "recomputed"})
        self._recomputed = state["recomputed"]

    def __repr__(self) -> str:
        variables, arcs = counted(len(self._states), "variable"), counted(len(self._dag._parent_ids), "arc")
        return f"<Network of {variables}, {arcs} and {counted(len(self._values), 'entry', 'entries')}>"

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        from bnhull._display.notebook import model_bundle

        return model_bundle(self)
