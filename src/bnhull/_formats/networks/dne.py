"""DNE, or DNET, the text format of Netica."""

import re
from itertools import pairwise

from bnhull._base.errors import quote
from bnhull._formats.building.draft import Draft, Node
from bnhull._formats.networks.dne_tables import read_function, read_probabilities
from bnhull._formats.syntax.attributes import ASSIGNMENT, Attributes, items, read_attribute
from bnhull._formats.syntax.numbers import read_point
from bnhull._formats.syntax.scanner import STRING, Scanner, Span, whole_number
from bnhull._formats.syntax.source import Source

_NETWORK = re.compile(r"bnet\s++[^\s{}]++\s*+\{")
_BLOCK = re.compile(r"(define\s++)?(\w++)(?:\s++([^\s{}();=]++))?\s*+(\([^(){}]*+\)\s*+)?(?=\{)")
_ESCAPE = re.compile(r"\\(?:\n[ \t]*+|([0-9A-Fa-f]{2})|(.))")
_UNDEFINED = re.compile(r"@undef|\*")
_EMPTY_ENTRY = re.compile(rf"({STRING})|(?<=[(,])\s*+(?=,)", re.DOTALL)
_KEPT = frozenset(
    {"kind", "discrete", "states", "statetitles", "levels", "numstates", "parents", "probs", "functable"}
    | {"equation", "delays", "title", "center", "evidence", "likelihood", "value"}
)


def read(source: Source) -> Draft:
    source = source.without_comments("//", "/*", string=STRING)
    scanner, draft = Scanner(source), Draft(source)
    scanner.require(_NETWORK, "'bnet NAME {'")
    described, constants = [], set()
    while not scanner.take("}"):
        if assignment := scanner.match(ASSIGNMENT):
            _read_value(scanner, assignment, {})
        elif not scanner.take(";"):
            block = scanner.require(_BLOCK, "a 'node' block or '}'")
            if block[2] != "node":
                scanner.skip_block()
            elif block[1] or block[4]:
                raise source.error(
                    block.start(), "nodes that inherit from a 'define' are not read. Save it again in Netica."
                )
            elif _word(attributes := _read_attributes(scanner), "kind") == "CONSTANT":
                constants.add(block[3])
            else:
                described.append((_declare(draft, block[3] or "", block.start(), attributes), attributes))
    scanner.take(";")
    if not scanner.finished():
        raise scanner.expected("the end of the file after its network")
    for node, attributes in described:
        _read_relation(draft, node, attributes, constants)
    _complete(draft)
    return draft


def _read_attributes(scanner: Scanner, *, outermost: bool = True) -> Attributes:
    """The attributes of a node, with the centre that its first visual block gives."""
    attributes: Attributes = {}
    scanner.expect("{")
    while not scanner.take("}"):
        if assignment := scanner.match(ASSIGNMENT):
            _read_value(scanner, assignment, attributes)
        elif not scanner.take(";"):
            if scanner.require(_BLOCK, "'name = value;' or '}'")[2] != "visual" or not outermost:
                scanner.skip_block()
            elif centre := _read_attributes(scanner, outermost=False).get("center"):
                attributes.setdefault("center", centre)
    return attributes


def _read_value(scanner: Scanner, assignment: re.Match[str], attributes: Attributes) -> None:
    if scanner.match(_BLOCK) or scanner.sees("{"):  # As in `font = font {size = 9;};`.
        scanner.skip_block()
    else:
        read_attribute(scanner, assignment, attributes, _KEPT)


def _strings(attributes: Attributes, name: str) -> list[str]:
    """The entries of a value. One that is left out, as in (, "b"), is empty and keeps its place."""
    text, at = attributes.get(name, Span("", 0))
    filled = _EMPTY_ENTRY.sub(lambda match: match[1] or '""', text)
    return [_ESCAPE.sub(_unescape, entry) for entry in items(Span(filled, at))]


def _unescape(match: re.Match[str]) -> str:
    if match[1]:
        return chr(int(match[1], 16))
    return {"n": "\n", "t": "\t", "r": "\r"}.get(match[2], match[2] or "")


def _word(attributes: Attributes, name: str) -> str:
    return "".join(_strings(attributes, name))


def _declare(draft: Draft, name: str, at: int, attributes: Attributes) -> Node:
    node = draft.declare(name, at)
    kind = _word(attributes, "kind").lower()
    if kind not in ("", "nature"):
        raise draft.source.not_plain(
            attributes["kind"].at, f"{quote(name)} is a node of the kind {quote(kind)}"
        )
    if any(delay != "0" for delay in _strings(attributes, "delays")):
        raise draft.source.not_plain(
            attributes["delays"].at, f"{quote(name)} has the delays of a dynamic network"
        )
    _read_states(draft, node, attributes)
    node.label = _word(attributes, "title")
    if "center" in attributes:
        node.position = read_point(attributes["center"].text)
    if attributes.keys() & {"evidence", "likelihood", "value"}:
        draft.assume(node, "the findings stored for {} were not applied. Give them as evidence.")
    return node


def _read_states(draft: Draft, node: Node, attributes: Attributes) -> None:
    """Take the first complete naming of the states, in the way that Netica shows them."""
    levels = _strings(attributes, "levels")
    continuous = _word(attributes, "discrete") == "FALSE"
    if continuous:
        levels = [f"{low} to {high}" if low != high else low for low, high in pairwise(levels)]
    if states := _strings(attributes, "states"):
        draft.set_states(node, states, attributes["states"].at)
        return
    titles = _strings(attributes, "statetitles")
    if any(titles) and not all(titles):
        titles = [title or f"#{position}" for position, title in enumerate(titles)]
    for names in (titles, levels):
        if names and all(names) and len(set(names)) == len(names) >= len(levels):
            draft.set_states(node, names, node.at)
            return
    size = len(levels or titles)
    if not size and "numstates" in attributes:
        given = attributes["numstates"]
        size = whole_number(draft.source, Span(given.text.strip(), given.at), "the number of states")
    if size:
        draft.assume(node, "the states of {} have no distinct names, so they were numbered from 0.")
    elif continuous:
        raise draft.source.not_plain(node.at, f"{quote(node.name)} is continuous, with no levels")
    draft.number_states(node, size, node.at)


def _read_relation(draft: Draft, node: Node, attributes: Attributes, constants: set[str]) -> None:
    parents = _strings(attributes, "parents")
    at = attributes["parents"].at if parents else node.at
    if constants.intersection(parents):
        raise draft.source.not_plain(at, f"{quote(node.name)} has a constant among its parents")
    draft.set_parents(node, parents, at)
    if table := attributes.get("probs") or attributes.get("functable"):
        if undefined := _UNDEFINED.search(table.text):
            raise draft.source.error(
                table.at + undefined.start(),
                f"the table of {quote(node.name)} has missing entries ({undefined[0]}).",
            )
        if "probs" in attributes:
            read_probabilities(draft, node, table)
        else:
            names, levels = _strings(attributes, "states"), _strings(attributes, "levels")
            read_function(draft, node, table, names, levels, _word(attributes, "discrete") == "FALSE")
    elif _word(attributes, "equation").strip():
        raise draft.source.error(
            attributes["equation"].at,
            f"{quote(node.name)} has an equation and no table. Use Netica's 'Equation to Table'.",
        )


def _complete(draft: Draft) -> None:
    """Netica takes a root with no table as uniform. A file with no table at all is a graph."""
    if draft.has_tables():
        for node in draft.nodes.values():
            if node.table is None and not node.parents:
                draft.assume_uniform(node)
