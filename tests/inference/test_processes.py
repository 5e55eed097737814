"""Threads, signals, forks and long lives."""

import multiprocessing
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import bnhull
from bnhull._base import progress
from tests import repository
from tests.reference import networks

CORNER = {"g17_17": "a"}


@pytest.mark.threaded
def test_many_threads_share_one_network_and_one_plan():
    net = repository.network("barley")
    observed = net.variables[-4:]
    rows = net.sample(24, seed=0)
    plan = net.prepare(net.variables[0], observed)

    def everything(row):
        evidence = {name: str(rows[name][row]) for name in observed}
        return (
            plan(evidence),
            net.query(net.variables[row], evidence),
            net.collapse(net.variables[row : row + 2]),
        )

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(everything, range(24))) == [everything(row) for row in range(24)]


@pytest.mark.threaded
def test_a_batch_gives_the_same_bits_on_one_thread_or_two():
    net = repository.network("hepar2")
    rows = {name: column for name, column in net.sample(20_000, seed=0).items() if not net.dag.children(name)}
    assert np.array_equal(*(net.predict_proba(rows, "Cirrhosis", threads=threads) for threads in (1, 2)))


@pytest.mark.threaded
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_long_work_and_leaves_the_network_sound(threads):
    net, shares = networks.grid(22, 22), []

    def interrupt(_task, done, total):
        shares.append(done / total)
        signal.raise_signal(signal.SIGINT)

    with progress.listening(interrupt), pytest.raises(KeyboardInterrupt):
        net.query("g21_21", threads=threads)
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


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_child_processes_work_after_threads_were_used(method):
    plan = networks.grid(18, 18).prepare("g0_0", list(CORNER), threads=2)
    expected = plan(CORNER)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(plan, [CORNER]).get(timeout=120) == expected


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
