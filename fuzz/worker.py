"""Fuzz one target in this process: `python -m fuzz.worker TARGET [LIBFUZZER ARGUMENT]...`."""

import functools
import random
import sys
from importlib import import_module

import atheris

from fuzz.mutation import WITH_OFFSETS, mutate_in_place, mutate_words


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    chance = random.Random(seed)
    if chance.random() < 0.3:
        return atheris.Mutate(data, max_size)
    return (mutate_in_place if data.startswith(WITH_OFFSETS) else mutate_words)(data, chance)[:max_size]


def main() -> None:
    name, *arguments = sys.argv[1:]
    with atheris.instrument_imports(include=["bnhull"]):
        targets = import_module("fuzz.targets")
        # bnhull imports a reader at its first use, which must happen while imports are instrumented.
        for seed in targets.TARGETS[name].seeds():
            targets.run(name, seed)
    atheris.Setup([sys.argv[0], *arguments], functools.partial(targets.run, name), custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
