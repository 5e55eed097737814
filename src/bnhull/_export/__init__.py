"""Handing a network's predictions to a database."""

from bnhull._export.sql import to_sql

__all__ = ["to_sql"]
