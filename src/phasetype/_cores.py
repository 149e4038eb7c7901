"""How many cores a call may take without being told: docs/threads.md has the rules."""

import math
import os
import sys
import time

from phasetype import _core
from phasetype._cgroup import cpu_quota

#: A quota can change while we run, but it takes several files to read.
_QUOTA_SECONDS = 1.0


def free_cores() -> int:
    """The process's cores, shared with the calls that other threads have in the engine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    usable = math.ceil(min(cores or 1, _limits.quota(), _limits.share_of_a_pool()))
    return max(usable // (1 + _core.running_calls()), 1)


class _CoreLimits:
    """What is remembered for one process. Threads that race here read the same twice."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._quota, self._expiry = math.inf, -math.inf
        # Read once, as OpenMP does: Dask also sets it to 1 in the process that starts a cluster.
        outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
        self._openmp_threads = int(outermost) if outermost.isdecimal() else 0

    def quota(self) -> float:
        if (now := time.monotonic()) >= self._expiry:
            self._quota, self._expiry = cpu_quota(), now + _QUOTA_SECONDS
        return self._quota

    def share_of_a_pool(self) -> float:
        """joblib and Dask tell a worker its share. Other pools start a worker for each core."""
        if self._openmp_threads:
            return self._openmp_threads
        process = sys.modules.get("multiprocessing.process")
        parent = getattr(process, "parent_process", None)  # another thread may be importing it
        return 1 if parent and parent() else math.inf


_limits = _CoreLimits()
os.register_at_fork(after_in_child=_limits.forget)
