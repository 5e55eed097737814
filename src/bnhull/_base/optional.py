"""Importing a library that bnhull does not require."""

import importlib
from types import ModuleType

from bnhull._base.errors import BnhullError


class MissingLibraryError(BnhullError, ImportError):
    """An optional library is not installed."""


def require(module: str, purpose: str, *, extra: str | None = None) -> ModuleType:
    """The module, or a one-line error that says how to install it. `purpose` reads like 'Drawing'."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise MissingLibraryError(
            f"{purpose} needs {package}: run {installing(package, extra)}.", name=package
        ) from error


def installing(package: str, extra: str | None) -> str:
    """The command that installs the package, or the extra that brings it."""
    return f"pip install '.[{extra}]' in bnhull's source folder" if extra else f"pip install {package}"
