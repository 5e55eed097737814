"""docs/reference.md against the code."""

import inspect
import re
from pathlib import Path

import pytest

import bnhull
from bnhull._cli.parser import command_parsers
from tests.released.test_names import members

PAGE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
MARKS = {"": (), " †": ("max_memory", "threads"), " ‡": ("check_evidence", "max_memory", "threads")}


def spellings(name, function):
    """The ways in which the page may write the call: in full, or with a mark for the shared options."""
    signature = inspect.signature(function)
    for mark, shared in MARKS.items():
        if set(shared) <= set(signature.parameters):
            own = [p for p in signature.parameters.values() if p.name not in ("self", *shared)]
            bare = inspect.Signature([p.replace(annotation=p.empty) for p in own])
            yield f"`{name}{bare}`{mark}".replace("'", '"')


def test_every_option_is_listed():
    options = {option for parser in command_parsers().values() for option in parser._option_string_actions}
    long_options = {option for option in options if option.startswith("--")}
    assert long_options | {"--version"} == set(re.findall(r"--[a-z][\w-]*", PAGE))


@pytest.mark.parametrize("name", bnhull.__all__)
def test_every_public_name_is_listed_with_its_arguments(name):
    value = getattr(bnhull, name)
    if inspect.isfunction(value):
        assert any(call in PAGE for call in spellings(name, value))
        return
    assert re.search(rf"`{name}[`(]", PAGE)
    if issubclass(value, Exception):
        return
    for key, member in members(value).items():
        if not key.startswith("_"):
            calls = spellings(f".{key}", member) if callable(member) else [f"`.{key}`"]
            assert any(call in PAGE for call in calls), key
