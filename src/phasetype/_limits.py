"""The limits of time and memory that no single argument sets (docs/limits.md)."""

import os

from phasetype._errors import LimitError

_DAY = 86_400
#: The longest that one call is predicted to run.
MAX_SECONDS = 2 * _DAY


def too_long(work: str, seconds: float, remedy: str) -> LimitError:
    return LimitError(
        f"{work} would take {seconds / _DAY:,.1f} days or more, and the limit is "
        f"{MAX_SECONDS // _DAY} days. {remedy}"
    )


def check_memory(what: str, size: int, remedy: str) -> None:
    """Refuses a result of `size` bytes that is larger than the machine's memory."""
    if size > 2**20 and size > (memory := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")):
        raise LimitError(
            f"{what} would take {size / 2**30:,.1f} GiB, and the limit is this machine's memory "
            f"of {memory / 2**30:,.1f} GiB. {remedy}"
        )
