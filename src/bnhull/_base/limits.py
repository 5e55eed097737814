"""Limits on what bnhull accepts, far above what real networks need. docs/limits.md lists them."""

MAX_FILE_BYTES = 256 * 2**20
"""The size of a network file, before and after decompression."""

MAX_NESTING = 200
"""The depth of brackets or elements in a network file."""

MAX_STATES = 1_000_000
"""The states of one variable."""

MAX_TABLE_AXES = 64
"""The variables of one table: NumPy's own limit."""

MAX_ENTRIES = 50_000_000
"""The entries of all the tables of a network together."""

MAX_LAYOUT_SECONDS = 60
"""The time that Graphviz may take over one picture."""

MAX_ROW_CHARACTERS = 16_000_000
"""The length of one row of a CSV or TSV file."""

MAX_WORKBOOK_BYTES = 2 * 2**30
"""The size of an xlsx file after decompression. Other data files are streamed, and have no limit."""

MAX_GROUPED_ARCS = 2_000_000
"""The arcs that groups such as `{a b} -> {c d}` expand to in a DOT or dagitty file."""

MAX_SHEET_CELLS = 50_000_000
"""The rows times the columns of one sheet of an xlsx file, up to its furthest cell."""

MAX_UNROLLED = 2_000_000
"""The variables and arcs together that repeating a time slice adds."""

MAX_R_OBJECTS = 1_000_000
"""The vectors, strings and other objects in a file of R data."""

# The margins let a row that is written as 0.999 or 0.98 count as within the bound.
EXACT_MISS, QUIET_MISS, MAX_MISS = 1e-12, 0.001 + 1e-9, 0.02 + 1e-9
"""How far the sum of a row may be from 1: to stay as it is, to be rescaled quietly, and with a warning."""
