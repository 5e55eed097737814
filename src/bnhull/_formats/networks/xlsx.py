"""A network as a workbook that a person can read, edit and hand back."""

from bnhull._formats.networks.xlsx_reading import read
from bnhull._formats.networks.xlsx_writing import write

__all__ = ["read", "write"]
