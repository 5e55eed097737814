"""The hint for a missing library is a command that works wherever bnhull was installed from."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

import bnhull
from bnhull._base.optional import require

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize(("extra", "requirements"), PROJECT["optional-dependencies"].items())
def test_the_hint_installs_what_the_extra_declares(monkeypatch, extra, requirements):
    monkeypatch.setitem(sys.modules, "library", None)
    with pytest.raises(bnhull.BnhullError) as caught:
        require("library", "This", extra=extra)
    command = re.search(r"run (.*) \(the extra", str(caught.value))[1]
    assert shlex.split(command) == ["pip", "install", *requirements]


def test_the_hint_names_the_package_and_not_its_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(bnhull.BnhullError, match="pip install scikit-learn"):
        require("sklearn", "This")
