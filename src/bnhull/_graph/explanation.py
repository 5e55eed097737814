"""Why each variable of a hull is there."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from html import escape
from itertools import islice, pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bnhull._base.errors import counted, printable
from bnhull._base.names import Names, variable_ids
from bnhull._base.showing import NO_MATHS

if TYPE_CHECKING:
    from bnhull._graph.dag import DAG

_LONGEST_PATH_SHOWN = 24
_MOST_NAMES_SHOWN = 100
_MOST_NOTEBOOK_ROWS = 200


class Explanation:
    """A hull, with a reason for each variable that it adds. `DAG.explain` makes one.

    >>> import bnhull
    >>> dag = bnhull.DAG([("a", "b"), ("b", "c"), ("b", "d"), ("d", "e")])
    >>> print(dag.explain(["c", "d"]))
    The hull keeps 3 of 5 variables (a reduction of 40.0%): 2 asked for and 1 added.
    Keeping all their ancestors would take 4.
    <BLANKLINE>
    b is needed because it links c and d, which have no arc between them:
        c <- b -> d
    """

    __slots__ = ("_ancestors", "_dag", "_hull", "_keep", "_reasons", "_steps", "_strong")

    def __init__(self, dag: "DAG", keep: Names, *, strong: bool = False) -> None:
        asked = sorted(set(variable_ids(dag._ids, keep)))
        self._dag, self._keep, self._strong = dag, dag._named(asked), bool(strong)
        hull, steps, self._ancestors = dag._graph.explain(asked, self._strong)
        self._hull = dag._named(hull)
        # The sweep walks from the later end of a path; people read from the earlier one.
        self._steps = [(dag._named(reversed(path)), dag._named(reversed(added))) for path, added in steps]
        self._reasons = {name: path for path, added in self._steps for name in added}

    @property
    def hull(self) -> tuple[str, ...]:
        """The variables of the hull, in declared order."""
        return self._hull

    @property
    def reduction(self) -> float:
        """The share of the graph that the hull drops, from 0 to 1: the paper's DRC."""
        total = len(self._dag.variables)
        return 1 - len(self._hull) / total if total else 0.0

    @property
    def reasons(self) -> Mapping[str, tuple[str, ...]]:
        """For each added variable, a path of the graph that needs it, as a tuple of names.

        A variable inside its path lies on an inducing path between the two ends, which are not adjacent.
        They were asked for or come earlier in this mapping, so no reason is circular. A variable at an end
        of its path is one of the strong hull's pairs: `(parent, child, other parent)`, with no arc between
        the parents. Where several paths would do, another release may give another one.
        """
        return MappingProxyType(self._reasons)

    def _summary(self) -> tuple[str, str]:
        return (
            f"The {'strong hull' if self._strong else 'hull'} keeps {len(self._hull):,} of "
            f"{counted(len(self._dag.variables), 'variable')} (a reduction of {self.reduction:.1%}): "
            f"{len(self._keep):,} asked for and {len(self._reasons):,} added.",
            f"Keeping all their ancestors would take {self._ancestors:,}.",
        )

    def _in_words(self, forward: str, backward: str) -> Iterator[tuple[str, str]]:
        """A sentence and a drawn path for each reason."""
        places = {name: place for place, name in enumerate(self._dag._named(self._dag._order.tolist()))}
        for path, added in self._steps:
            arrows = [forward if places[u] < places[v] else backward for u, v in pairwise(path)]
            colliders = [
                name
                for name, turn in zip(path[1:-1], pairwise(arrows), strict=True)
                if turn == (forward, backward)
            ]
            yield _sentence(path, added, colliders), _drawn(path, arrows)

    def __str__(self) -> str:
        reasons = [f"{sentence}\n    {path}" for sentence, path in self._in_words("->", "<-")]
        return "\n".join([*self._summary(), *([""] if reasons else []), *reasons])

    def __repr__(self) -> str:
        return f"<Explanation: {self._summary()[0]}>"

    def _repr_html_(self) -> str:
        items = [
            f"<li>{escape(sentence)}<br><code>{escape(path)}</code></li>"
            for sentence, path in islice(self._in_words("→", "←"), _MOST_NOTEBOOK_ROWS)
        ]
        if rest := len(self._steps) - len(items):
            items.append(f"<li>{counted(rest, 'more reason')}; print the explanation to see all.</li>")
        return f"<div {NO_MATHS}><p>{escape(' '.join(self._summary()))}</p><ul>{''.join(items)}</ul></div>"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Explanation, strong=self._strong), (self._dag, self._keep)


def _sentence(path: Sequence[str], added: Sequence[str], colliders: Sequence[str]) -> str:
    one = len(added) == 1
    opening = f"{_joined(added)} {'is' if one else 'are'} needed because"
    ends = _joined((path[0], path[-1]))
    if added[0] in (path[0], path[-1]):
        subject = ends if one else "they"
        return f"{opening} {subject} are parents of {_joined(colliders)} and have no arc between them:"
    sentence = f"{opening} {'it links' if one else 'they link'} {ends}, which have no arc between them"
    if colliders:
        sentence += f" (the arrows meet at {_joined(colliders)}, but that leads on to one of the two)"
    return f"{sentence}:"


def _joined(names: Sequence[str]) -> str:
    shown = [printable(name) for name in names[:_MOST_NAMES_SHOWN]]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} more")
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]


def _drawn(path: Sequence[str], arrows: Sequence[str]) -> str:
    if len(path) > _LONGEST_PATH_SHOWN:
        shown = _LONGEST_PATH_SHOWN // 3
        path = [*path[:shown], f"({len(path) - 2 * shown:,} more)", *path[-shown:]]
        arrows = [*arrows[:shown], *arrows[-shown:]]
    steps = (f" {arrow} {printable(name)}" for arrow, name in zip(arrows, path[1:], strict=True))
    return printable(path[0]) + "".join(steps)
