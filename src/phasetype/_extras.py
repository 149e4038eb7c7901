"""Packages that only some users install."""

import importlib
from typing import Any


class MissingExtraError(ImportError, ValueError):
    """A ValueError too, so that it is reported as other refusals are."""


def extra(module: str, name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"{purpose} needs the extra '{name}'. In a clone of phasetype, run: "
            f'pip install ".[{name}]"'
        ) from None
