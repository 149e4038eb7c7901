"""Reads the JSON files that this library writes."""

import json
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats
from phasetype._files import read_whole


def read_json(path: FilePath, limit: int) -> object:
    return parse_json(read_whole(path, limit))


def parse_json(content: bytes) -> object:
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON, or is cut short ({error}).") from None


def versioned(document: object, kind: str, known: int, hint: str = "") -> dict[str, Any]:
    """The document, if it has the format `kind` in the version `known`."""
    if not isinstance(document, dict) or document.get("format") != kind:
        raise ValueError(f'it lacks "format": "{kind}".{hint}')
    version = document.get("version")
    if type(version) is not int or version != known:
        newer = type(version) is int and version > known
        raise ValueError(
            f"its version is {version!r:.40}, and this release reads the integer {known}."
            + (" Upgrade phasetype." if newer else "")
        )
    return document


def numbers(items: object, name: str, length: int | None = None) -> Floats:
    if not isinstance(items, list) or not set(map(type, items)) <= {int, float}:
        raise ValueError(f"{name} must be a list of numbers.")
    if length is not None and len(items) != length:
        raise ValueError(f"{name} has {len(items)} entries, but needs {length}.")
    try:
        return np.array(items, dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{name} has a number that is too large.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("it names a field twice.")
    return fields
