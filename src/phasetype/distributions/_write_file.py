"""Writes the model file (docs/files.md)."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._checks import FilePath
from phasetype._errors import LimitError
from phasetype._files import write_whole
from phasetype.distributions._generator_matrix import Entries

if TYPE_CHECKING:
    from phasetype.distributions._model import Model

VERSION = 1
MAX_BYTES = 512 * 2**20


def encode(model: Any) -> dict[str, Any]:
    return {"format": "phasetype", "version": VERSION, **fields(model)}


def fields(model: Any) -> dict[str, Any]:
    """A model that is not phase-type gives its own."""
    return dict(model._fields()) if hasattr(model, "_fields") else _body(model)


def _body(model: Model) -> dict[str, Any]:
    body: dict[str, Any] = {"kind": "discrete" if model._DISCRETE else "continuous"}
    if model.family is not None:
        params = {name: _value(value) for name, value in model.params.items()}
        return body | {"family": model.family, "params": params}
    body["alpha"] = model.alpha.tolist()
    entries = model._entries or Entries.of(model.T, model.phases)
    if not entries.sparse:
        return body | {"T": model.T.tolist()}
    listed = {name: getattr(entries, name).tolist() for name in ("rows", "columns", "values")}
    return body | {"sparse_T": listed}


def _value(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, tuple):
        return [_body(part) for part in value]
    return value if isinstance(value, int | float | str) else _body(value)


def write(model: Any, path: FilePath) -> None:
    content = json.dumps(encode(model)).encode() + b"\n"
    if len(content) > MAX_BYTES:
        raise LimitError(f"the model file would pass the limit of {MAX_BYTES // 2**20} MiB.")
    write_whole(path, [content])
