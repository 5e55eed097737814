"""R's serialisation, written from its description in "R Internals", and bnlearn's objects in it."""

import struct
from typing import NamedTuple

import numpy as np

NIL = struct.pack(">i", 254)


class Object(NamedTuple):
    value: object
    attributes: dict


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    return ints(9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(members):
    return b"".join(ints(2 | 1 << 10, 1) + string(key) + encode(own) for key, own in members.items()) + NIL


def encode(value):
    """Bytes are left as they are. A dict is a named list, a tuple a list, and a list a vector."""
    value, attributes = value if isinstance(value, Object) else (value, {})
    if value is None or isinstance(value, bytes):
        return value or NIL
    if isinstance(value, dict):
        value, attributes = tuple(value.values()), {"names": list(value), **attributes}
    if isinstance(value, tuple):
        kind, body = 19, b"".join(map(encode, value))
    elif all(isinstance(item, str) for item in value):
        kind, body = 16, b"".join(map(string, value))
    elif all(isinstance(item, int) for item in value):
        kind, body = 13, ints(*value)
    else:
        kind, body = 14, struct.pack(f">{len(value)}d", *value)
    return ints(kind | bool(attributes) << 9, len(value)) + body + (pairs(attributes) if attributes else b"")


def rds(value, version=3):
    return b"X\n" + ints(version, 0x40300, 0x20300) + (ints(5) + b"UTF-8") * (version == 3) + encode(value)


def rda(version=3, **objects):
    return b"RDX%d\n" % version + rds(pairs(objects), version)


def table(values, states, named=True):
    """`values` has an axis for each entry of `states`, the child's first."""
    names = {name: list(own) for name, own in states.items()}
    attributes = {"dim": list(np.shape(values)), "dimnames": names if named else tuple(names.values())}
    return Object(np.ravel(values, order="F").astype(float).tolist(), attributes)


def discrete_nodes(net, named=True):
    return {
        name: {
            "node": [name],
            "parents": list(net.parents(name)),
            "prob": table(
                np.moveaxis(net.cpt(name).values, -1, 0),
                {member: net.states(member) for member in (name, *net.parents(name))},
                named,
            ),
        }
        for name in net.variables
    }


def regression(intercept, deviation, **weights):
    terms = Object([intercept, *weights.values()], {"names": ["(Intercept)", *weights]})
    return {"parents": list(weights), "coefficients": terms, "sd": [deviation]}


def fitted(nodes):
    return Object(nodes, {"class": ["bn.fit"]})


def graph(variables, arcs):
    ends = Object([arc[end] for end in (0, 1) for arc in arcs], {"dim": [len(arcs), 2]})
    return Object({"nodes": {name: {} for name in variables}, "arcs": ends}, {"class": ["bn"]})
