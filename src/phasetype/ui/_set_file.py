"""The file that holds a set of named models (docs/files.md)."""

import json
from collections.abc import Sequence

from phasetype._errors import LimitError, reworded
from phasetype._json import parse_json, versioned
from phasetype._text import printable
from phasetype.distributions._read_file import decode
from phasetype.distributions._write_file import MAX_BYTES, encode
from phasetype.ui._workspace import MAX_NAME, Named, checked_name

_FORMAT, _VERSION = "phasetype-set", 1


def dump(models: Sequence[Named]) -> str:
    entries = [
        {"name": model.name, "origin": model.origin, "model": encode(model.dist)}
        for model in models
    ]
    return json.dumps({"format": _FORMAT, "version": _VERSION, "models": entries}) + "\n"


def parse(content: bytes, file: str) -> list[Named]:
    """All of a set's models or none. A model file is a set of one."""
    file = printable(file)[-200:]
    try:
        if len(content) > MAX_BYTES:
            raise LimitError(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB.")
        document = parse_json(content)
        if not (isinstance(document, dict) and document.get("format") == _FORMAT):
            name = file.removesuffix(".json")[:MAX_NAME].strip() or "model"
            return [Named(name, decode(document), f"opened from {file}")]
        entries = versioned(document, _FORMAT, _VERSION).get("models")
        if not isinstance(entries, list):
            raise ValueError('it lacks the list "models".')
        return [_named(entry, number) for number, entry in enumerate(entries, 1)]
    except ValueError as error:
        raise reworded(error, f"{file} is not a usable model or set of models: {error}") from None


def _named(entry: object, number: int) -> Named:
    try:
        match entry:
            case {"name": str(name), "origin": str(origin), "model": model}:
                return Named(checked_name(name), decode(model), printable(origin))
        raise ValueError('it needs a "name", an "origin" and a "model".')
    except ValueError as error:
        raise reworded(error, f"in entry {number:,}, {error}") from None
