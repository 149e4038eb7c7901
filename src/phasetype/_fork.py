"""Frees the locks that a forked child inherits from threads that it does not have."""

import functools
import os
import sys
import threading


def renew_locks() -> None:
    """Before Python 3.12, a `cached_property` holds one lock for all objects while it computes."""
    modules = [each for name, each in sys.modules.items() if each and name.startswith("phasetype.")]
    classes = {
        each for module in modules for each in vars(module).values() if isinstance(each, type)
    }
    for owner in classes:
        for attribute in vars(owner).values():
            if type(attribute) is functools.cached_property:
                vars(attribute)["lock"] = threading.RLock()


if sys.version_info < (3, 12):
    os.register_at_fork(after_in_child=renew_locks)
