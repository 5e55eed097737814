"""The syntax that DOT and dagitty share: nodes, chains of arcs, groups in braces, and attributes."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from bnhull._base.errors import quote
from bnhull._base.limits import MAX_GROUPED_ARCS
from bnhull._formats.building.draft import Draft, Node
from bnhull._formats.building.notes import NOTE
from bnhull._formats.building.spelling import Rules, spell_model
from bnhull._formats.syntax.numbers import read_point, spell
from bnhull._formats.syntax.scanner import Scanner, check_nesting
from bnhull._graph.dag import DAG

_LINK = re.compile(r"<->|<-@|@->|@-@|@--?|--?@|->|<-|--")
_DEFAULTS = re.compile(r"(?:graph|node|edge)\s*+(?=\[)", re.IGNORECASE)
_SEPARATOR = re.compile("[,;]")
# Any character beyond ASCII counts as a letter. X-ray is refused, as Graphviz would split or reject it.
_BARE = re.compile(r"(?:-(?=[\d.]))?(?:[\w.]|[^\s\x00-\x7f])++(?!-\w)")
_ARC_LENGTH = 10  # Attributes given to a group count as one arc for so many characters.
_SUBGRAPH = re.compile(r"subgraph\b", re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    """How two such languages differ.

    `name` reads an identifier, `spell` writes one, and `label` gives the text of a node's label. `y_sign`
    is -1 where y grows upwards. With `node_lists`, `a, b -> c` is two arcs.
    """

    keyword: str
    name: Callable[[Scanner], str]
    spell: Callable[[str], str]
    label: Callable[[str, str], str]
    y_sign: int
    node_lists: bool


class GraphReader:
    """Reads the statements of a graph into a draft."""

    def __init__(self, scanner: Scanner, dialect: Dialect) -> None:
        self._draft = Draft(scanner.source, graph_only=True)
        self._scanner = scanner
        self._dialect = dialect
        self._grouped_arcs = 0

    def read(self) -> Draft:
        """The rest of the file, from the graph's name or its opening brace."""
        self._group(1)
        self._scanner.take(";")
        if not self._scanner.finished():
            raise self._scanner.expected("the end of the file after its graph")
        return self._draft

    def _group(self, depth: int) -> dict[Node, None]:
        scanner = self._scanner
        check_nesting(scanner.source, scanner.at, depth)
        if not scanner.sees("{"):
            self._dialect.name(scanner)
        scanner.expect("{")
        members: dict[Node, None] = {}
        while not scanner.take("}"):
            if scanner.match(_DEFAULTS):
                self._check_direction(self._attributes(), scanner.at)
            elif not (scanner.take(";") or scanner.take(",")):
                members |= self._statement(depth)
        return members

    def _statement(self, depth: int) -> dict[Node, None]:
        scanner = self._scanner
        at, left = scanner.at, self._operand(depth)
        members = dict(left)
        if attributes := self._attributes():
            self._count_expansion((len(left) - 1) * sum(map(len, attributes.values())) // _ARC_LENGTH, at)
            for node in left:
                self._describe(node, attributes)
        links = []
        while link := scanner.match(_LINK):
            if link[0] not in ("->", "<-"):
                raise scanner.source.error(
                    link.start(),
                    f"{quote(link[0])} is not an arc of a directed acyclic graph. Give it a direction, or "
                    "write a hidden common cause as a variable with two arcs.",
                )
            right = self._operand(depth)
            links.append((left, right) if link[0] == "->" else (right, left))
            members |= right
            left = right
        attributes = self._attributes()
        self._check_direction(attributes, at)
        for tails, heads in links:
            self._join(tails, heads, attributes, at)
        return members

    def _operand(self, depth: int) -> dict[Node, None]:
        scanner = self._scanner
        if scanner.match(_SUBGRAPH) or scanner.sees("{"):
            return self._group(depth + 1)
        nodes: dict[Node, None] = {}
        while True:
            at, name = scanner.at, self._dialect.name(scanner)
            if scanner.take("="):  # A setting of the graph, such as rankdir=LR.
                self._dialect.name(scanner)
                return nodes
            while scanner.take(":"):  # A port says where an arc touches its node.
                self._dialect.name(scanner)
            nodes[self._draft.mention(name, at)] = None
            if not (self._dialect.node_lists and scanner.take(",")):
                return nodes

    def _attributes(self) -> dict[str, str]:
        scanner, attributes = self._scanner, {}
        while scanner.take("["):
            while not scanner.take("]"):
                key = self._dialect.name(scanner)
                attributes[key] = self._dialect.name(scanner) if scanner.take("=") else ""
                scanner.match(_SEPARATOR)
        return attributes

    def _describe(self, node: Node, attributes: Mapping[str, str]) -> None:
        if "label" in attributes:
            node.label = self._dialect.label(attributes["label"], node.name)
        if point := read_point(attributes.get("pos", "")):
            node.position = (point[0], self._dialect.y_sign * point[1] + 0.0)
        node.note = attributes.get(NOTE, node.note)

    def _check_direction(self, attributes: Mapping[str, str], at: int) -> None:
        if attributes.get("dir", "forward") != "forward":
            raise self._draft.source.error(
                at,
                f"dir={quote(attributes['dir'])} puts the direction in doubt. Write parent -> child.",
            )

    def _count_expansion(self, arcs: int, at: int) -> None:
        self._grouped_arcs += max(arcs, 0)
        if self._grouped_arcs > MAX_GROUPED_ARCS:
            raise self._draft.source.too_large(
                at, f"groups expand past the limit of {MAX_GROUPED_ARCS:,} arcs."
            )

    def _join(
        self, tails: dict[Node, None], heads: dict[Node, None], attributes: Mapping[str, str], at: int
    ) -> None:
        self._count_expansion(len(tails) * len(heads) - 1, at)
        for head in heads:
            if "invis" in attributes.get("style", ""):
                self._draft.assume(head, "the invisible edges into {} were taken as layout, not as arcs.")
                continue
            for tail in tails:
                self._draft.add_arc(tail, head, at)


def bare_name(scanner: Scanner) -> str:
    return scanner.require(_BARE, "a name (in quotes, if it has punctuation)")[0]


def write_graph(dag: DAG, dialect: Dialect) -> Iterator[str]:
    entries = spell_model(dag, Rules(_quotable))
    yield f"{dialect.keyword} {{\n"
    for entry in entries.values():
        x, y = entry.position or (0, 0)
        position = f"{spell(x)},{spell(dialect.y_sign * y)}" if entry.position else ""
        given = {"label": entry.label, "pos": position, NOTE: entry.note}
        attributes = ",".join(f'{key}="{value}"' for key, value in given.items() if value)
        yield f"  {dialect.spell(entry.name)}{f' [{attributes}]' if attributes else ''}\n"
    for child, entry in entries.items():
        for parent in dag.parents(child):
            yield f"  {dialect.spell(entries[parent].name)} -> {dialect.spell(entry.name)}\n"
    yield "}\n"


def _quotable(name: str) -> bool:
    """Whether a name can stand between quotes with no escape, on whose meaning programs differ.

    Graphviz keeps names that start with % for itself.
    """
    return name[:1] not in "%" and name.isprintable() and '"' not in name and "\\" not in name
