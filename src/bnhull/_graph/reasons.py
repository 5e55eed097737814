"""Why a variable is in a hull, in words."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from bnhull._base.errors import and_joined, printable

_LONGEST_PATH_SHOWN = 24
_MOST_NAMES_SHOWN = 100


class Rule(IntEnum):
    """As in core/graph/hull.hpp."""

    LINK = 0
    PARENTS = 1
    FORK = 2
    MEDIATOR = 3


class Reason(NamedTuple):
    """A path, and the variables on it that it brought into the hull."""

    rule: Rule
    path: tuple[str, ...]
    added: tuple[str, ...]
    forward: Sequence[bool]
    """Whether each arc points along the path."""

    def sentence(self) -> str:
        path, one = self.path, len(self.added) == 1
        opening = f"{_joined(self.added)} {'is' if one else 'are'} needed because"
        first, last = printable(path[0]), printable(path[-1])
        ends = f"{first} and {last}"
        if self.rule is Rule.PARENTS:
            subject = ends if one else "they"
            return f"{opening} {subject} are parents of {printable(path[1])} and have no arc between them"
        if self.rule is Rule.FORK:
            return f"{opening} it is a common cause of {ends}"
        if self.rule is Rule.MEDIATOR:
            verb = "it carries" if one else "they carry"
            return f"{opening} {verb} the effect of {first} on {last}, which have no arc between them"
        sentence = f"{opening} {'it links' if one else 'they link'} {ends}, which have no arc between them"
        turns = zip(path[1:-1], pairwise(self.forward), strict=True)
        if colliders := [name for name, turn in turns if turn == (True, False)]:
            sentence += f" (the arrows meet at {_joined(colliders)}, but that leads on to one of the two)"
        return sentence

    def drawn(self, forward: str = "->", backward: str = "<-") -> str:
        path: Sequence[str] = self.path
        arrows = self.forward
        if len(path) > _LONGEST_PATH_SHOWN:
            shown = _LONGEST_PATH_SHOWN // 3
            path = [*path[:shown], f"({len(path) - 2 * shown:,} more)", *path[-shown:]]
            arrows = [*arrows[:shown], *arrows[-shown:]]
        steps = (
            f" {forward if along else backward} {printable(name)}"
            for along, name in zip(arrows, path[1:], strict=True)
        )
        return printable(path[0]) + "".join(steps)


def _joined(names: Sequence[str]) -> str:
    shown = [printable(name) for name in names[:_MOST_NAMES_SHOWN]]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} more")
    return and_joined(shown)
