"""The default number of threads: affinity, quotas in mock control groups, and other pools."""

import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from phasetype import _cores
from phasetype._cgroup import cpu_quota
from phasetype._checks import thread_count

pytestmark = pytest.mark.no_kernels

V1 = "cgroup cgroup rw,cpu,cpuacct"
V2 = "cgroup2 cgroup2 rw,nsdelegate"
SETTINGS = "PHASETYPE_THREADS", "OMP_NUM_THREADS"


def quota(folder: Path, groups: str, mounts: list[str], files: dict[str, str]) -> float:
    """A mount is "root point type source options", with its point within `folder`."""
    lines = ["23 1 8:1 / / rw,relatime - ext4 /dev/sda1 rw"]
    for root, point, rest in (mount.split(" ", 2) for mount in mounts):
        lines.append(f"33 23 0:30 {root} {folder}/{point} rw,nosuid shared:9 - {rest}")
    for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(os.fsencode(text + "\n"))
    return cpu_quota(folder)


def v1(group: str, time: int, period: int = 100_000) -> dict[str, str]:
    return {f"{group}/cpu.cfs_quota_us": str(time), f"{group}/cpu.cfs_period_us": str(period)}


@pytest.mark.parametrize(
    ("text", "cores"),
    [("150000 100000", 1.5), ("5000 50000", 0.1)]
    + [(text, math.inf) for text in ("max 100000", "", "7", "1 0", "0 1", "1 2 3", "\udcff 1")],
)
def test_a_container_has_its_quota_at_the_top_of_version_2(tmp_path, text, cores):
    assert quota(tmp_path, "0::/", [f"/ fs {V2}"], {"fs/cpu.max": text}) == cores


@pytest.mark.parametrize("tightest", ["", "pods", "pods/a:b", "pods/a:b/job"])
def test_the_tightest_ancestor_decides_and_no_other_group(tmp_path, tightest):
    times = {"": 8, "pods": "max", "pods/a:b/job": 6, "pods/other": 1, "pods/a:b/job/child": 1}
    files = {f"fs/{group}/cpu.max": f"{time} 1" for group, time in (times | {tightest: 3}).items()}
    assert quota(tmp_path, "0::/pods/a:b/job", [f"/ fs {V2}"], files | {"cpu.max": "1 1"}) == 3


def test_version_1_is_read_from_the_cpu_controller_beside_a_unified_tree(tmp_path):
    groups = "4:cpu,cpuacct:/slurm/job\n3:cpuset:/other\n1:name=systemd:/other\n0::/other"
    mounts = ["/ set cgroup cgroup rw,cpuset", f"/ cpu {V1}", f"/ unified {V2}"]
    files = v1("cpu", -1) | v1("cpu/slurm", 125_000, 50_000) | v1("cpu/slurm/job", -1)
    assert quota(tmp_path, groups, mounts, files | v1("cpu/other", 1) | v1("set/slurm", 1)) == 2.5


@pytest.mark.parametrize(
    ("group", "cores"),
    [("/docker/1f", 4), ("/docker/1f/app", 2), ("/docker/1fa", math.inf), ("/", math.inf)],
)
def test_a_mount_of_a_part_of_the_tree_limits_only_the_groups_in_it(tmp_path, group, cores):
    files = v1("cpu", 400_000) | v1("cpu/app", 200_000)
    assert quota(tmp_path, f"4:cpu,cpuacct:{group}", [f"/docker/1f cpu {V1}"], files) == cores


def test_a_group_outside_our_namespace_is_not_under_its_quota(tmp_path):
    files = {"fs/cpu.max": "1 1", "moved/cpu.max": "1 1"}
    assert quota(tmp_path, "0::/../moved", [f"/ fs {V2}"], files) == math.inf


def test_paths_may_hold_spaces_and_any_bytes(tmp_path):
    files = {"my fs/a \udcff/cpu.max": "2 1"}
    assert quota(tmp_path, "0::/a \udcff", [rf"/ my\040fs {V2}"], files) == 2


def test_files_that_cannot_be_read_set_no_limit_and_hide_none(tmp_path):
    assert cpu_quota(tmp_path / "absent") == math.inf
    assert quota(tmp_path, "nonsense", ["/ fs -"], {}) == math.inf
    files = {"fs/a/cpu.max/is_a_folder": "", "fs/cpu.max": "3 1"}
    assert quota(tmp_path, "0::/a/absent", [f"/ fs {V2}"], files) == 3


@pytest.fixture
def machine(monkeypatch):
    """Makes this a fresh process on 8 cores, with the given quotas in turn and environment."""

    def start(*quotas, **environment):
        for name in SETTINGS:
            monkeypatch.delenv(name, raising=False)
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
        monkeypatch.setattr(_cores, "cpu_quota", iter(quotas or [math.inf]).__next__)
        monkeypatch.setattr(_cores, "_QUOTA_SECONDS", math.inf)
        monkeypatch.setattr(_cores, "_limits", _cores._CoreLimits())
        monkeypatch.setattr(_cores._core, "running_calls", lambda: 0)

    return start


@pytest.mark.parametrize(("cores", "threads"), [(0.1, 1), (1.5, 2), (3, 3), (20, 8), (math.inf, 8)])
def test_a_quota_is_rounded_up_within_the_affinity_mask(machine, cores, threads):
    machine(cores)
    assert thread_count(None) == threads


def test_the_quota_is_read_again_only_after_a_while(machine, monkeypatch):
    machine(2, 5)
    monkeypatch.setattr(_cores, "_QUOTA_SECONDS", 1)
    seen = []
    for now in 10, 10.9, 11.1, 11.2:
        with monkeypatch.context() as patch:
            patch.setattr(_cores.time, "monotonic", lambda now=now: now)
            seen.append(thread_count(None))
    assert seen == [2, 2, 5, 5]


@pytest.mark.parametrize(
    ("value", "threads"), [("1", 1), (" 3,2", 3), ("64", 8), ("0", 8), ("", 8), ("-2", 8), ("x", 8)]
)
def test_the_share_in_omp_num_threads_is_a_limit(machine, value, threads):
    machine(OMP_NUM_THREADS=value)
    assert thread_count(None) == threads


def test_starting_a_dask_cluster_leaves_the_client_its_threads(machine, monkeypatch):
    machine()
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # as Dask's nanny does
    assert thread_count(None) == 8


def test_a_number_that_is_asked_for_passes_every_limit(machine):
    machine(1, OMP_NUM_THREADS="1", PHASETYPE_THREADS="12")
    assert (thread_count(None), thread_count(20)) == (12, 20)


def test_a_dask_worker_takes_one_thread(cluster):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        assert client.submit(_cores.free_cores).result() == 1


ON_8_CORES = """
import math, os, signal, threading, warnings
import numpy as np, phasetype as ph
from phasetype import _cores
from phasetype._checks import thread_count

warnings.simplefilter("ignore")
real_affinity, os.sched_getaffinity = os.sched_getaffinity, lambda _: set(range(8))
_cores.cpu_quota = lambda: math.inf

def in_child(action):
    if (child := os.fork()) == 0:
        signal.alarm(30)
        print(action(), flush=True)
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
"""


def printed(code: str) -> list[str]:
    """By a process of its own, in which no other test's threads are at work."""
    if not hasattr(os, "sched_getaffinity"):
        pytest.skip("needs Linux")
    environment = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    command = [sys.executable, "-u", "-c", ON_8_CORES + code]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_a_new_affinity_mask_counts_at_once_and_a_child_reads_its_own_quota():
    assert printed("""
print(thread_count(None))
_cores.cpu_quota = lambda: 2.5
in_child(lambda: thread_count(None))
os.sched_getaffinity = real_affinity
os.sched_setaffinity(0, [min(real_affinity(0))])
print(thread_count(None))
""") == ["8", "3", "1"]


def test_the_workers_of_process_pools_take_one_thread_unless_told_their_share():
    assert printed("""
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
fork = multiprocessing.get_context("fork")
with fork.Pool(1) as pool:
    print(pool.apply(thread_count, [None]))
with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
    print(pool.submit(thread_count, None).result())
os.environ["OMP_NUM_THREADS"] = "4"
with ProcessPoolExecutor(1, fork) as pool:
    print(pool.submit(thread_count, None).result())
print(thread_count(None))
""") == ["1", "1", "4", "8"]


def test_running_fits_share_the_cores_with_a_new_call_but_not_with_a_forked_child():
    assert printed("""
x = np.random.default_rng(0).lognormal(size=1000)
expected = ph.fit(x, 4).loglik
arrived, leave = threading.Semaphore(0), threading.Event()

def pause(_):
    arrived.release()
    leave.wait()
    raise ValueError

def fit():
    try:
        ph.fit(x, 8, threads=2, progress=pause)
    except ValueError:
        pass

others = [threading.Thread(target=fit, daemon=True) for _ in range(3)]
for other in others:
    other.start()
    arrived.acquire()
    print(thread_count(None))
in_child(lambda: f"{thread_count(None)} {ph.fit(x, 4).loglik == expected}")
leave.set()
for other in others:
    other.join()
print(thread_count(None))
""") == ["4", "2", "2", "8", "True", "8"]


def test_a_child_forked_while_a_thread_solves_a_queue_can_solve_one():
    assert printed("""
from phasetype.queues import _solvers
exact, arrived = _solvers.exact, threading.Event()

def stall(_):
    _solvers.exact = exact
    arrived.set()
    threading.Event().wait()

def mean_wait():
    return round(ph.Queue(1, ph.exponential(2)).waiting_time.mean(), 9)

_solvers.exact = stall
threading.Thread(target=mean_wait, daemon=True).start()
assert arrived.wait(30)
in_child(mean_wait)
""") == ["0.5"]
