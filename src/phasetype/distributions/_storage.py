"""The model file (docs/files.md)."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats
from phasetype.distributions._matrix import Entries

_VERSION = 1
_MAX_BYTES = 512 * 2**20


def encode(alpha: Floats, entries: Entries) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": "phasetype",
        "version": _VERSION,
        "kind": "continuous",
        "alpha": alpha.tolist(),
    }
    if entries.sparse:
        document["sparse_T"] = {
            "rows": entries.rows.tolist(),
            "columns": entries.columns.tolist(),
            "values": entries.values.tolist(),
        }
    else:
        document["T"] = entries.matrix().tolist()
    return document


def decode(document: object) -> tuple[Floats, Any]:
    """Returns alpha and T, which are still to be checked as a distribution."""
    if not isinstance(document, dict) or document.get("format") != "phasetype":
        report = isinstance(document, dict) and "model" in document
        hint = ' The model in the output of --json is its field "model".' if report else ""
        raise ValueError(f'it lacks "format": "phasetype".{hint}')
    version = document.get("version")
    if type(version) is not int or version != _VERSION:
        newer = type(version) is int and version > _VERSION
        raise ValueError(
            f"its version is {version!r:.40}, and this release reads version {_VERSION}."
            + (" Upgrade phasetype." if newer else "")
        )
    if (kind := document.get("kind")) != "continuous":
        raise ValueError(f"its kind is {kind!r:.40}, and this release reads 'continuous'.")
    alpha = _numbers(document.get("alpha"), "alpha")
    if ("T" in document) == ("sparse_T" in document):
        raise ValueError('it must have one of "T" and "sparse_T".')
    if "sparse_T" in document:
        return alpha, _sparse(document["sparse_T"], alpha.size)
    rows = document["T"]
    if not isinstance(rows, list) or len(rows) != alpha.size:
        raise ValueError(f"T must be a list of {alpha.size} rows, one for each entry of alpha.")
    return alpha, [_numbers(row, f"row {i} of T", alpha.size) for i, row in enumerate(rows)]


def _numbers(items: object, name: str, length: int | None = None) -> Floats:
    if not isinstance(items, list) or not set(map(type, items)) <= {int, float}:
        raise ValueError(f"{name} must be a list of numbers.")
    if length is not None and len(items) != length:
        raise ValueError(f"{name} has {len(items)} entries, but needs {length}.")
    try:
        return np.array(items, dtype=np.float64)
    except OverflowError:
        raise ValueError(f"{name} has a number that is too large.") from None


def _sparse(parts: object, size: int) -> Any:
    if not isinstance(parts, dict):
        raise ValueError("sparse_T must hold the lists rows, columns and values.")
    values = _numbers(parts.get("values"), "sparse_T's values")
    rows, columns = (
        _numbers(parts.get(name), f"sparse_T's {name}", values.size) for name in ("rows", "columns")
    )
    if not np.isin([rows, columns], np.arange(size)).all():
        raise ValueError(f"sparse_T's rows and columns must be whole numbers from 0 to {size - 1}.")
    if np.unique(rows * size + columns).size < values.size:
        raise ValueError("sparse_T lists an entry twice.")
    return Entries(size, rows.astype(np.intp), columns.astype(np.intp), values, True).matrix()


def read(path: FilePath) -> object:
    content = bytearray()
    with Path(path).open("rb") as file:
        while block := file.read(2**20):
            content += block
            if len(content) > _MAX_BYTES:
                raise ValueError(f"it is larger than the limit of {_MAX_BYTES // 2**20} MiB.")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON, or is cut short ({error}).") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("it names a field twice.")
    return fields


def write(document: dict[str, Any], path: FilePath) -> None:
    content = json.dumps(document).encode() + b"\n"
    if len(content) > _MAX_BYTES:
        raise ValueError(f"the model file would pass the limit of {_MAX_BYTES // 2**20} MiB.")
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".phasetype-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
