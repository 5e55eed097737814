"""The script that runs toulbar2: a pickled problem on standard input, and the best states as JSON."""

import json
import os
import pickle
import sys

# Costs are whole numbers of 1e-10 nats.
_DIGITS = 10


def _main() -> None:
    import pytoulbar2

    sizes, functions, memory = pickle.load(sys.stdin.buffer)
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # The library prints as it likes.
    if sys.platform == "linux":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory if cap < 0 else min(memory, cap), cap))
    # Above the cost of any possible assignment, so that it can stand for a zero.
    top = 1 + sum(max((cost for cost in costs if cost < float("inf")), default=0) for _, costs in functions)
    try:
        problem = pytoulbar2.CFN(top, resolution=_DIGITS)
        for variable, size in enumerate(sizes):
            problem.AddVariable(f"v{variable}", range(size))
        for scope, costs in functions:
            problem.AddFunction(scope, [min(cost, top + 1) for cost in costs])
        found = problem.Solve()
    except pytoulbar2.pytb2.Contradiction:
        found = None
    with answer:
        json.dump(found and list(found[0]), answer)


if __name__ == "__main__":
    _main()
