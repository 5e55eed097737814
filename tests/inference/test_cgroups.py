"""The default memory and threads under control groups, laid out in mock folders."""

import os
import sys

import pytest

import bnhull
from bnhull._inference import cgroups
from bnhull._inference.budget import budget, forget_defaults
from tests.reference import networks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")

MB = 2**20
UNLIMITED = 9223372036854771712
UNIFIED = [("/", "unified", "cgroup2", "rw,nsdelegate")]
SEPARATE = [
    ("/", "cpuset", "cgroup", "rw,cpuset"),
    ("/", "cpu,cpuacct", "cgroup", "rw,cpu,cpuacct"),
    ("/", "memory", "cgroup", "rw,memory"),
]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lays out a machine of 64 cores, and gives the defaults there."""
    monkeypatch.setattr(cgroups, "PROCESS", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))

    def lay_out(groups, mounts, files):
        lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
        for root, folder, kind, options in mounts:
            place = str(tmp_path / folder).replace(" ", r"\040")
            lines.append(f"30 22 0:26 {root} {place} rw,nosuid shared:4 - {kind} {kind} {options}")
        for name, content in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        forget_defaults()
        return budget(None, None)

    yield lay_out
    forget_defaults()


@pytest.mark.parametrize("tightest", range(3))
def test_the_tightest_level_counts_in_version_2(machine, tightest):
    files = {"unified/slurm/job_8/memory.max": MB, "unified/slurm/job_7/step_0/memory.max": "max"}
    for at, level in enumerate(["slurm", "slurm/job_7", "slurm/job_7/step_0/task_0"]):
        files[f"unified/{level}/memory.max"] = (64 if at == tightest else 128) * MB
        files[f"unified/{level}/cpu.max"] = "250000 100000" if at == tightest else "600000 100000"
    assert machine("0::/slurm/job_7/step_0/task_0", UNIFIED, files) == (32 * MB, 3)


def test_a_job_limits_its_steps_in_version_1(machine):
    groups = "5:cpuset:/other\n4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/batch/one\n0::/"
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED,
        "memory/slurm/job_7/memory.limit_in_bytes": 64 * MB,
        "memory/slurm/job_7/step_0/memory.limit_in_bytes": UNLIMITED,
        "memory/batch/memory.limit_in_bytes": MB,
        "cpu,cpuacct/batch/cpu.cfs_quota_us": 100000,
        "cpu,cpuacct/batch/cpu.cfs_period_us": 50000,
        "cpu,cpuacct/batch/one/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/batch/one/cpu.cfs_period_us": 100000,
    }
    assert machine(groups, SEPARATE + UNIFIED, files) == (32 * MB, 2)


def test_a_slice_that_throttles_counts(machine):
    files = {"unified/user.slice/memory.high": 64 * MB, "unified/user.slice/cpu.max": "20000 100000"}
    assert machine(r"0::/user.slice/run\x2d1:a.scope", UNIFIED, files) == (32 * MB, 1)


@pytest.mark.parametrize(
    ("group", "root", "folder"),
    [
        ("/", "/", ""),
        ("/pods/a", "/pods/a", ""),
        ("/pods/a/inner", "/pods/a", "inner/"),
        ("/a b", "/a\\040b", ""),
    ],
)
def test_a_container_sees_only_its_own_branch(machine, group, root, folder):
    mounts, files = [(root, "my groups", "cgroup2", "rw")], {f"my groups/{folder}memory.max": 64 * MB}
    assert machine(f"0::{group}", mounts, files) == (32 * MB, 8)


def test_a_limit_above_a_container_counts_in_version_1(machine):
    files = {"memory/memory.stat": f"cache 5\nhierarchical_memory_limit {64 * MB}\ntotal_rss 9"}
    assert machine("4:memory:/pods/a", [("/pods/a", *SEPARATE[2][1:])], files) == (32 * MB, 8)


@pytest.mark.parametrize(
    ("groups", "root", "memory", "quota"),
    [
        ("0::/", "/", "max", "max 100000"),
        ("0::/", "/", "", "100000 0"),
        ("0::/", "/", "-1", "100000"),
        ("0::/pods/ab", "/pods/a", MB, "100000 100000"),
        ("0::/../outside", "/", MB, "100000 100000"),
        ("nonsense", "/", MB, "100000 100000"),
    ],
)
def test_what_is_no_limit_on_this_process_changes_nothing(machine, groups, root, memory, quota):
    free = machine("", [], {})
    files = {"unified/memory.max": memory, "unified/cpu.max": quota}
    assert machine(groups, [(root, *UNIFIED[0][1:])], files) == free


def test_a_call_heeds_the_limit_unless_told_otherwise(machine):
    machine("0::/job/step", UNIFIED, {"unified/job/memory.max": 2 * MB, "unified/job/cpu.max": "1 1"})
    net = networks.chain(18)
    with pytest.raises(bnhull.TooLargeError, match="1 MB is allowed"):
        net.query(net.variables)
    assert budget("1GB", None) == (1024 * MB, 1)
    assert budget(None, 4) == (MB, 4)
