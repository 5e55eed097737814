"""`python -m bnhull`: the same as the `bnhull` command."""

from bnhull._cli import script

if __name__ == "__main__":
    raise SystemExit(script())
