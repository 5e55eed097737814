"""XDSL, the format of GeNIe and SMILE."""

import math
import re
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from bnhull._base.arrays import Floats
from bnhull._base.errors import quote, warn
from bnhull._base.limits import MAX_TABLE_AXES
from bnhull._formats.building import layout
from bnhull._formats.building.draft import Draft, Node
from bnhull._formats.building.expansions import deterministic
from bnhull._formats.building.notes import NOTE
from bnhull._formats.building.spelling import Entry, Rules, spell_model
from bnhull._formats.syntax.elements import Document, Element, escape
from bnhull._formats.syntax.numbers import coordinates, read_numbers, spell, spell_rows
from bnhull._formats.syntax.source import Source
from bnhull._model.discrete.distributions import Dense, Distribution, Gate
from bnhull._model.discrete.network import Network
from bnhull._model.network import parts_of

_REFUSED = {
    "decision": "a decision node",
    "utility": "a utility node",
    "mau": "a multi-attribute utility node",
    "equation": "an equation node",
    "noisyadder": "a noisy-adder node, which GeNIe can change into a general chance node",
}
_HALF_WIDTH, _HALF_HEIGHT = 45, 20
_PARAMETER_SLACK = 1e-3
_MOST_EXPANDED_ROWS = 2**12


def read(source: Source) -> Draft:
    document = Document(source)
    draft, root = Draft(document.source), document.root
    elements = document.only(root, "nodes").children
    for dynamic in root.all("dynamic"):
        if dynamic.children or any("dynamic" in element.attributes for element in elements):
            raise draft.source.not_plain(dynamic.at, "<dynamic> makes this a dynamic network")
    nodes = [_declare(draft, element) for element in elements]
    for node, element in zip(nodes, elements, strict=True):
        parents = document.optional(element, "parents")
        draft.set_parents(node, parents.text.split() if parents else [], (parents or element).at)
        if element.tag == "cpt":
            draft.read_table(node, document.only(element, "probabilities").span)
        elif element.tag == "deterministic":
            results = document.only(element, "resultingstates")
            node.table = deterministic(
                draft, node, results.text.split(), dict(zip(node.states, count())), results.at
            )
        else:
            node.table = _noisy_max(document, draft, node, element)
    for extensions in root.all("extensions"):
        for element in extensions.descendants():
            if element.tag == "node" and (shown := draft.nodes.get(element.attributes.get("id", ""))):
                _read_appearance(shown, element)
        if any(genie.attributes.get("app", "").startswith("aGrUM") for genie in extensions.all("genie")):
            draft.assume_not_agrum_order()
    return draft


def _declare(draft: Draft, element: Element) -> Node:
    node = draft.declare(element.attributes.get("id", ""), element.at)
    if element.tag not in ("cpt", "deterministic", "noisymax"):
        kind = _REFUSED.get(element.tag, "a node of an unknown kind")
        raise draft.source.not_plain(element.at, f"{quote(node.name)} (<{element.tag}>) is {kind}")
    if element.attributes.get("dynamic", "normal") != "normal":
        raise draft.source.not_plain(element.at, f"{quote(node.name)} is part of a dynamic network")
    draft.set_states(node, [state.attributes.get("id", "") for state in element.all("state")], element.at)
    for child in element.all("property"):
        if child.attributes.get("id") == NOTE:
            node.note = child.text
    return node


def _noisy_max(document: Document, draft: Draft, node: Node, element: Element) -> Gate:
    *sizes, states = draft.reserve_gate(node)
    parameters = document.only(element, "parameters")
    what = f"the noisy-MAX definition of {quote(node.name)}"
    rows = read_numbers(draft.source, parameters.span, (sum(sizes) + 1) * states, what).reshape(-1, states)
    faulty = (rows < 0).any(axis=1) | (abs(rows.clip(0, 2).sum(axis=1) - 1) > _PARAMETER_SLACK)
    if faulty.any():
        raise draft.source.error(
            parameters.at, f"row {faulty.argmax() + 1} of {what} has a negative number or does not sum to 1."
        )
    *causes, leak = np.split(rows, np.cumsum(sizes, dtype=np.intp))
    if (strengths := document.optional(element, "strengths")) and strengths.text:
        indices = iter(
            read_numbers(draft.source, strengths.span, sum(sizes), f"<strengths> in {what}").tolist()
        )
        for position, size in enumerate(sizes):
            order = list(islice(indices, size))
            if sorted(order) != list(range(size)):
                parent = quote(node.parents[position].name)
                raise draft.source.error(
                    strengths.at, f"<strengths> in {what} must list each state of {parent} once."
                )
            causes[position] = causes[position][np.argsort(order)]
    return Gate.of(causes, leak[0], first_wins=True)


def _read_appearance(node: Node, element: Element) -> None:
    for child in element.children:
        if child.tag == "name":
            node.label = child.text
        elif child.tag == "position" and len(box := coordinates(child.text)) == 4:
            node.position = (box[0] / 2 + box[2] / 2, box[1] / 2 + box[3] / 2)


_IDENTIFIER = re.compile("[A-Za-z][A-Za-z0-9_]*+").fullmatch
_RULES = Rules(_IDENTIFIER, _IDENTIFIER, reserved=r"\s", ignores_case=True)


def write(network: Network) -> Iterator[str]:
    order = layout.topological(network.dag)  # SMILE needs parents before their children.
    forms = dict(
        zip(
            network.variables,
            map(_form, network.variables, parts_of(network).tables.distributions),
            strict=True,
        )
    )
    # In GeNIe the first state wins.
    turned = {name for name, form in forms.items() if isinstance(form, Gate) and not form.first_wins}
    entries = spell_model(
        network,
        _RULES,
        positions=layout.completed(network.dag),
        ranked=tuple(order) != network.variables,
        reversed_states=turned,
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<smile version="1.0" id="Network" numsamples="10000" discsamples="10000">\n  <nodes>\n'
    for variable in order:
        entry, parents = entries[variable], network.parents(variable)
        form = forms[variable].reversed([member in turned for member in (*parents, variable)])
        tag = "noisymax" if isinstance(form, Gate) else "cpt"
        yield f'    <{tag} id="{entry.name}">\n'
        yield "".join(f'      <state id="{state}" />\n' for state in entry.states)
        if parents:
            yield f"      <parents>{' '.join(entries[parent].name for parent in parents)}</parents>\n"
        yield _parameters(form) if isinstance(form, Gate) else _numbers("probabilities", form.numbers)
        if entry.note:
            yield f'      <property id="{NOTE}">{entry.note}</property>\n'
        yield f"    </{tag}>\n"
    yield '  </nodes>\n  <extensions>\n    <genie version="1.0" app="bnhull" name="Network">\n'
    yield from (_appearance(entries[variable]) for variable in order)
    yield "    </genie>\n  </extensions>\n</smile>\n"


def _form(variable: str, distribution: Distribution) -> Distribution:
    """GeNIe takes each parent of a noisy-MAX to have a state without any effect."""
    if not isinstance(distribution, Gate) or all(
        distribution.is_inert(rows).any() for rows in distribution.effects
    ):
        return distribution
    if math.prod(distribution.sizes) <= _MOST_EXPANDED_ROWS and len(distribution.sizes) < MAX_TABLE_AXES:
        return Dense(distribution.table(variable))
    warn(
        f"Some parent of {quote(variable)} has an effect in every state, which GeNIe's noisy-MAX does not "
        "allow, and "
        "its table is too large to write instead. Other programs may misread it."
    )
    return distribution


def _parameters(gate: Gate) -> str:
    orders = [gate.is_inert(rows).argsort(kind="stable") for rows in gate.effects]
    rows = np.vstack([*(rows[order] for rows, order in zip(gate.effects, orders, strict=True)), gate.leak])
    return (
        "      "
        f"<strengths>{' '.join(map(str, np.concatenate(orders)))}</strengths>\n{_numbers('parameters', rows)}"
    )


def _numbers(tag: str, rows: Floats) -> str:
    return f"      <{tag}>{' '.join(spell_rows(rows))}</{tag}>\n"


def _appearance(entry: Entry) -> str:
    x, y = entry.position or (0, 0)
    box = (x - _HALF_WIDTH, y - _HALF_HEIGHT, x + _HALF_WIDTH, y + _HALF_HEIGHT)
    return (
        f'      <node id="{entry.name}">\n'
        f"        <name>{escape(entry.label or entry.name)}</name>\n"
        '        <interior color="e5f6f7" />\n'
        '        <outline color="000080" />\n'
        '        <font color="000000" name="Arial" size="8" />\n'
        f"        <position>{' '.join(map(spell, box))}</position>\n"
        "      </node>\n"
    )
