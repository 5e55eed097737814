"""Importing a library that bnhull does not require."""

import importlib
from types import ModuleType

from bnhull._base.errors import BnhullError

# As in pyproject.toml; a test compares the two.
_EXTRAS = {
    "dask": "dask[dataframe,distributed]>=2025.1",
    "draw": "pygraphviz>=2",
    "r": "rdata>=1.1,<1.2",
    "toulbar2": "pytoulbar2>=1.4",
}
_DISTRIBUTIONS = {"sklearn": "scikit-learn"}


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
    """The command that installs the package, or all that its extra brings.

    It names the libraries themselves: `pip install 'bnhull[extra]'` would look for bnhull in an index, and
    `'.[extra]'` needs the source folder, which someone who installed a wheel does not have.
    """
    if extra is None:
        return f"pip install {_DISTRIBUTIONS.get(package, package)}"
    return f'pip install "{_EXTRAS[extra]}" (the extra bnhull[{extra}])'
