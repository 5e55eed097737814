"""All marginals against compiled-knowledge, which needs Python 3.12: pip install compiled-knowledge."""

import importlib.util
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import marginals
from benchmarks.contest import cells, compare, race, summarise
from benchmarks.harness import Options, Report

_TITLE = "All marginals, against a compiled circuit"
_SECONDS_TO_COMPILE = 15
# The first is its default. On some networks, such as alarm, that gives NaN in version 4.2.7.
_COMPILERS = ("FE_BEST_JOINTREE", "VE_MIN_FILL")


def circuit(compiler, net):
    from ck.pgm import PGM
    from ck.pgm_circuit.marginals_program import MarginalsProgram
    from ck.pgm_compiler import NamedPGMCompiler

    model = PGM()
    variables = {name: model.new_rv(name, net.states(name)) for name in net.variables}
    for name in net.variables:
        factor = model.new_factor(*(variables[member] for member in (name, *net.parents(name))))
        factor.set_dense().set_flat(*np.moveaxis(net.cpt(name).values, -1, 0).ravel().tolist())
    program = MarginalsProgram(NamedPGMCompiler[compiler](model))

    def answer(evidence):
        program.compute_conditioned(*(variables[name](state) for name, state in evidence.items()))
        return program.result_marginals

    return answer


def run(options: Options) -> Iterator[Report]:
    if not importlib.util.find_spec("ck"):
        yield Report(_TITLE, ["Network"], notes=["Left out: compiled-knowledge is not installed."])
        return
    report = Report(_TITLE, ["Network", "Compiler", "Cases", "bnhull", "compiled-knowledge", "Ratio"])
    speedups, seconds, failed = {}, 0.2 if options.quick else 2, []
    for name in options.networks[: 1 if options.quick else None]:
        asked = marginals.questions(name, 200, options.seed)
        for compiler in _COMPILERS:
            peer = race(partial(circuit, compiler), name, asked, seconds, grace=_SECONDS_TO_COMPILE)
            if peer.failure or np.isfinite(peer.value.answers).all():
                break
        if peer.failure:
            failed.append(name)
            continue
        best = compare(race(marginals.ours, name, asked, seconds), peer)
        speedups[name] = best.speedup
        report.rows.append([name, compiler, best.questions, *cells(best)])
    if failed:
        report.notes.append(f"Not compiled within {_SECONDS_TO_COMPILE} s: {', '.join(failed)}.")
    yield summarise(report, speedups)
