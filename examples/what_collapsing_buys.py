"""How much smaller a network gets when it is collapsed onto a few random variables.

    python examples/what_collapsing_buys.py [--keep 5] [NETWORK...]

The networks are those of the bnlearn repository, as they ship with pgmpy. Each figure is a median over 15
seeded draws. They are counts, so any machine gives the same. The order for `only` is chosen from the graph
alone; `Network.collapse` also counts the states, and may do better.
"""

import argparse
import math
import random
from importlib.metadata import distribution
from statistics import median

import bnhull

DRAWS = 15


def parameters(graph: bnhull.DAG, network: bnhull.Network) -> int:
    """The free parameters of tables on the graph, counted without making them."""
    return sum(
        (len(network.states(name)) - 1) * math.prod(len(network.states(p)) for p in graph.parents(name))
        for name in graph.variables
    )


def row(name: str, count: int) -> list[str]:
    network = bnhull.load(distribution("pgmpy").locate_file(f"pgmpy/utils/example_models/{name}.bif.gz"))
    whole, rng = network.dag, random.Random(0)
    draws = [rng.sample(whole.variables, count) for _ in range(DRAWS)]
    hulls = [whole.collapse(keep) for keep in draws]
    figures = [
        len(whole.variables),
        median(len(hull.variables) for hull in hulls),
        median(len(whole.hull(keep, causal=True)) for keep in draws),
        parameters(whole, network),
        median(parameters(hull, network) for hull in hulls),
        median(parameters(whole.collapse(keep, only=True), network) for keep in draws),
    ]
    return [name, *(f"{figure:,}" if figure < 1e7 else f"{figure:.1e}" for figure in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description="Count what collapsing leaves, as a Markdown table.")
    parser.add_argument("networks", nargs="*", default=["alarm", "andes", "link", "munin2", "diabetes"])
    parser.add_argument("--keep", type=int, default=5, help="how many variables to ask for")
    arguments = parser.parse_args()
    headings = [
        "Network",
        "Variables (columns)",
        "in the hull",
        "in the causal hull",
        "Parameters",
        "in the hull",
        "with `only`",
    ]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for name in arguments.networks:
        print(f"| {' | '.join(row(name, arguments.keep))} |")


if __name__ == "__main__":
    main()
