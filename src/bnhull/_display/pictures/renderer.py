"""The script that the child process runs: DOT on standard input, the picture on standard output."""

import sys

_DOTS_PER_INCH = 200
# Cairo refuses a side over 32,767 pixels, and this many take 400 MB.
_MOST_PIXELS_A_SIDE = 10_000


def _render(source: str, format: str, arguments: str = "") -> bytes:
    from pygraphviz import AGraph

    return bytes(AGraph(string=source).draw(format=format, prog="dot", args=arguments))


def _has_fonts() -> bool:
    """With no font installed, every letter comes out as the same empty box."""
    return _render("digraph { A }", "png") != _render("digraph { B }", "png")


def _main(format: str) -> None:
    source = sys.stdin.buffer.read().decode()
    if format != "svg" and not _has_fonts():
        sys.exit("No font is installed. Install one, such as DejaVu Sans, or save as SVG, which needs none.")
    arguments = (
        f"-Gdpi={_DOTS_PER_INCH} -Gsize={_MOST_PIXELS_A_SIDE / _DOTS_PER_INCH}" if format == "png" else ""
    )
    sys.stdout.buffer.write(_render(source, format, arguments))


if __name__ == "__main__":
    _main(sys.argv[1])
