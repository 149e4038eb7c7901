"""The CPU quota that Linux's control groups put on this process, as in a container."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path


def cpu_quota(process: Path = Path("/proc/self")) -> float:
    """In cores: the least quota of the process's group and its ancestors, or infinity.

    A file that is missing, unreadable or of another form sets no limit.
    """
    return min((_quota_of(*group) for group in _groups(process)), default=math.inf)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _groups(process: Path) -> Iterator[tuple[Path, str]]:
    """The folders of the groups that hold the process, each with its file system's type."""
    own = {}
    # Lines such as "4:cpu,cpuacct:/docker/1f" in version 1, and "0::/user.slice" in version 2.
    for controllers, group in re.findall(r"^\d+:(.*?):(/.*)$", _text(process / "cgroup"), re.M):
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = Path(group)
    # As in "33 32 0:30 /docker/1f /sys/fs/cgroup/cpu rw shared:9 - cgroup cgroup rw,cpu,cpuacct".
    mount = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, point, kind, options in re.findall(mount, _text(process / "mountinfo"), re.M):
        if kind not in own or (kind == "cgroup" and "cpu" not in options.split(",")):
            continue
        # A mount may show only a part of the tree, which need not hold our group.
        if own[kind].is_relative_to(top := _unescaped(root)):
            below = own[kind].relative_to(top)
            if ".." not in below.parts:
                yield from ((_unescaped(point) / each, kind) for each in (below, *below.parents))


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path))


def _quota_of(group: Path, kind: str) -> float:
    """The microseconds of CPU time in a period, over its length. "max" and -1 are no limit."""
    names = ["cpu.max"] if kind == "cgroup2" else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    try:
        time, period = (int(word) for name in names for word in _text(group / name).split())
    except ValueError:
        return math.inf
    return time / period if time > 0 and period > 0 else math.inf
