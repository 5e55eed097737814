"""Threads, signals, forks and long lives."""

import copy
import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from bnhull._base import progress
from tests import repository
from tests.inside import engine_of
from tests.reference import networks

CORNER = {"g17_17": "a"}


@pytest.mark.threaded
def test_many_threads_share_one_network_and_one_plan():
    net = copy.deepcopy(repository.network("barley"))
    observed = net.variables[-4:]
    rows = net.sample(24, seed=0)
    plan = net.prepare(net.variables[0], observed)

    def everything(row, net=net):
        evidence = {name: str(rows[name][row]) for name in observed}
        return (
            plan(evidence),
            net.query(net.variables[row], evidence),
            net.collapse(net.variables[2 * row : 2 * row + 2]),
        )

    # The answers to compare with come from a copy that caches nothing. The second round meets a full cache.
    uncached = copy.deepcopy(net)
    engine_of(uncached).model.set_cache_capacity(0)
    with ThreadPoolExecutor(6) as pool:
        assert (
            list(pool.map(everything, [*range(24)] * 2))
            == [everything(row, uncached) for row in range(24)] * 2
        )
    assert engine_of(net).model.cached_bytes > 0


@pytest.mark.threaded
def test_a_batch_gives_the_same_bits_on_one_thread_or_two():
    net = repository.network("hepar2")
    rows = {name: column for name, column in net.sample(20_000, seed=0).items() if not net.dag.children(name)}
    assert np.array_equal(*(net.predict_proba(rows, "Cirrhosis", threads=threads) for threads in (1, 2)))


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.threaded
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("stage", ["Searching for an order", "Contracting tables"])
def test_ctrl_c_stops_long_work_and_leaves_the_network_sound(threads, stage):
    net, shares = networks.grid(24, 24), []

    def interrupt(task, done, total):
        if task == stage:
            shares.append(done / total)
            signal.raise_signal(signal.SIGINT)

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        net.query("g23_23", threads=threads)
    assert 0 < shares[0] < 0.5
    assert net.query("g0_0").values == pytest.approx(net.cpt("g0_0").values)


@pytest.mark.skipif(sys.platform == "win32", reason="needs interval timers")
def test_a_signal_handler_may_ask_its_own_question_in_mid_run():
    net, asia, asked = networks.grid(19, 19), bnhull.example("asia"), []
    expected = net.query("g18_18")
    previous = signal.signal(signal.SIGVTALRM, lambda *_: asked.append(asia.query("smoke")["yes"]))
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.001, 0.001)
    try:
        assert net.query("g18_18") == expected
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert set(asked) == {0.5}


def test_a_plan_works_in_a_spawned_process():
    plan = networks.grid(18, 18).prepare("g0_0", list(CORNER), threads=2)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(plan, [CORNER]).get(timeout=120) == plan(CORNER)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_an_inherited_plan_works_after_it_has_used_threads():
    net = networks.grid(18, 18)
    plan, other = net.prepare("g0_0", list(CORNER), threads=2), dict.fromkeys(CORNER, "b")
    plan(CORNER)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    # A forked process gets its target by inheritance, where a pool would pickle the plan and make it anew.
    child = context.Process(target=lambda: sender.send(plan(other)), daemon=True)
    child.start()
    assert receiver.poll(120)
    assert_allclose(receiver.recv().values, net.query("g0_0", other).values)
    child.join()


AT_EXIT = """
import threading, time
import numpy as np
import bnhull
from tests.reference import networks

asia, wide = bnhull.example("asia"), networks.grid(19, 19)
line = bnhull.GaussianNetwork({"a": 0, "b": 0}, {"b": {"a": 1}}, {"a": 1, "b": 1})
plan, case, rows = asia.prepare("lung", "xray"), asia.propagation(), asia.sample(500, seed=0)

def refused():
    try:
        wide.query(wide.variables[:40])
    except bnhull.TooLargeError:
        pass

def serve(call):
    while True:
        call()

for call in [%s]:
    call()
    threading.Thread(target=serve, args=[call], daemon=True).start()
time.sleep(0.2)
"""


@pytest.mark.parametrize(
    "calls",
    [
        'asia.query("lung", {"xray": "yes"}); plan({"xray": "no"}); asia.most_probable(); refused()',
        'case.observe({"xray": "no"}); asia.collapse("dysp"); asia.sample(9, evidence={"xray": "no"})',
        'wide.query("g18_18"); wide.marginals()',
        'asia.dag.hull(["xray", "dysp"]); bnhull.DAG([("a", "b")]); asia.dag.d_separated("tub", "lung")',
        'line.query("a", {"b": 1}); line.collapse("b")',
        'bnhull.fit(asia, rows, prior=1); asia.predict_proba(rows, "lung")',
    ],
)
def test_threads_that_are_still_working_let_the_interpreter_exit(calls):
    program = AT_EXIT % ", ".join(f"lambda: {call}" for call in calls.split("; "))
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=Path(__file__).parents[2], capture_output=True, timeout=120
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.measures_memory
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_over_a_million_different_queries():
    net = networks.star(1001)
    children = net.variables[1:]

    def resident_after(targets):
        for target in targets:
            for observed in children:
                net.query(target, {observed: "a"})
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096

    assert -resident_after(children[:10]) + resident_after(children[10:]) < 4 * 2**20
