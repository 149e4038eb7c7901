"""This process's memory, from Linux's counters. Elsewhere the figures are NaN."""

import math
from pathlib import Path

_PROCESS = Path("/proc/self")


def peak_megabytes():
    """Unlike getrusage, this does not inherit the parent's peak."""
    if not _PROCESS.exists():
        return math.nan
    return int((_PROCESS / "status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def reset_peak():
    """Lowers the peak to the memory now in use, and returns that."""
    if _PROCESS.exists():
        (_PROCESS / "clear_refs").write_text("5")
    return peak_megabytes()
