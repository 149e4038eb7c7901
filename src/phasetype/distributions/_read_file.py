"""Reads the model file (docs/files.md)."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats, real_number
from phasetype._errors import LimitError, reworded
from phasetype._json import numbers, read_json, versioned
from phasetype.distributions._compound import CompoundPoisson
from phasetype.distributions._continuous import PhaseType
from phasetype.distributions._discrete import DiscretePhaseType
from phasetype.distributions._generator_matrix import Entries
from phasetype.distributions._recipe import MAKERS, MAX_DEPTH, remake
from phasetype.distributions._transformed import TransformedPhaseType
from phasetype.distributions._write_file import MAX_BYTES, VERSION

_KINDS = {"continuous": PhaseType, "discrete": DiscretePhaseType}
_NO_MODEL = {
    "regression": "it is a regression, which has a model for each case. Save one with "
    "phasetype show --at NAME=VALUE,... --output FILE, or from predict.",
    "compound_poisson": "it is a compound Poisson total, which is not phase-type. For a model "
    "near it, save ph.approximate(total, 16).dist.",
}
#: The readers of the kinds that are no distribution. The packages above add them.
OTHER_KINDS: dict[str, Callable[[dict[str, Any]], Any]] = {}
#: Likewise, those of what is built on a model, and cannot stand in for one in a queue or a set.
DERIVED_KINDS: dict[str, Callable[[dict[str, Any]], Any]] = {}


def load(path: FilePath) -> Any:
    """Read a model from the JSON file that its ``save`` method, or a command, wrote.

    The file is checked as a new model would be, and the numbers come back bit for bit.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    object
        What was saved: a `PhaseType`, `DiscretePhaseType`, `TransformedPhaseType`,
        `CompoundPoisson` or `MarkovianArrivalProcess`, or the result of a regression.

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If it is not a valid model file. The message says what is wrong.

    See Also
    --------
    load_posterior : Reads a saved posterior.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.erlang(2, 4).save("model.json")
    >>> ph.load("model.json")
    erlang(shape=2, rate=4.0)
    """
    return _from_file(path, True)


def load_model(path: FilePath) -> Any:
    """As `load`, where a regression or a total will not do."""
    return _from_file(path, False)


def _from_file(path: FilePath, takes_derived: bool) -> Any:
    try:
        return decode(read_json(path, MAX_BYTES), takes_derived)
    except ValueError as error:
        raise reworded(error, f"{path} is not a usable model file: {error}") from None


def decode(document: object, takes_derived: bool = False) -> Any:
    body = versioned(document, "phasetype", VERSION, _hint(document))
    kind = str(body.get("kind"))
    if kind in _NO_MODEL and not takes_derived:
        raise ValueError(_NO_MODEL[kind])
    return (OTHER_KINDS | DERIVED_KINDS).get(kind, _distribution)(body)


def _distribution(body: dict[str, Any]) -> Any:
    return _transformed(body) if body.get("kind") == "transformed" else _model(body, 0)


def _total(body: dict[str, Any]) -> CompoundPoisson:
    if not isinstance(severity := body.get("severity"), dict):
        raise ValueError('its "severity" must be a continuous or a transformed model.')
    return CompoundPoisson(
        real_number(body.get("mean_count"), "mean_count"), _distribution(severity)
    )


def _transformed(body: dict[str, Any]) -> TransformedPhaseType:
    if not isinstance(base := body.get("base"), dict):
        raise ValueError('its "base" must be a continuous model.')
    parameter = numbers(body.get("parameter"), "parameter")
    return TransformedPhaseType(_model(base, 0), str(body.get("transform")), parameter)


def _hint(document: object) -> str:
    fields = document if isinstance(document, dict) else {}
    if fields.get("format") == "phasetype-posterior":
        return " It is a posterior, which load_posterior and the command bayes read."
    if fields.get("format") == "phasetype-set":
        return " It is a set of models. Open it in phasetype ui, and download one."
    hint = ' In the JSON output of a command, the model is the field "model".'
    return hint if "model" in fields else ""


def _model(body: dict[str, Any], depth: int) -> Any:
    if not isinstance(kind := body.get("kind"), str) or kind not in _KINDS:
        others = "".join(
            f", or '{name}' for a whole file"
            for name in ("transformed", *OTHER_KINDS, *DERIVED_KINDS)
        )
        raise ValueError(
            f"its kind is {kind!r:.40}, but must be 'continuous' or 'discrete'{others}."
        )
    if sum(form in body for form in ("T", "sparse_T", "family")) != 1:
        raise ValueError('it must have one of "T", "sparse_T" and "family".')
    if "family" not in body:
        return _KINDS[kind](*_plain(body))
    if "alpha" in body:
        raise ValueError('it has "alpha", which its "family" already determines.')
    model = _from_recipe(body["family"], body.get("params"), depth + 1)
    if not isinstance(model, _KINDS[kind]):
        raise ValueError(f"its kind is '{kind}', but its {body['family']} is not.")
    return model


def _from_recipe(family: object, params: object, depth: int) -> Any:
    if not isinstance(family, str) or family not in MAKERS:
        raise ValueError(f"its family is {family!r:.40}, but must be one of: {', '.join(MAKERS)}.")
    if depth > MAX_DEPTH:
        raise LimitError(f"its models nest more than {MAX_DEPTH} deep.")
    known = inspect.signature(MAKERS[family]).parameters
    needed = [name for name, each in known.items() if each.default is each.empty]
    if not isinstance(params, dict) or not set(needed) <= set(params) <= set(known):
        others = "".join(f", and perhaps {name}" for name in known if name not in needed)
        raise ValueError(f"the params of its {family} must be: {', '.join(needed)}{others}.")
    return remake(family, {name: _value(value, name, depth) for name, value in params.items()})


def _value(value: object, name: str, depth: int) -> Any:
    if isinstance(value, dict):
        return _model(value, depth)
    if not isinstance(value, list):
        return value
    if name == "parts":
        return [_model(part, depth) if isinstance(part, dict) else part for part in value]
    return numbers(value, name)


def _plain(body: dict[str, Any]) -> tuple[Floats, Any]:
    alpha = numbers(body.get("alpha"), "alpha")
    if "sparse_T" in body:
        return alpha, _sparse(body["sparse_T"], alpha.size)
    rows = body["T"]
    if not isinstance(rows, list) or len(rows) != alpha.size:
        raise ValueError(f"T must be a list of {alpha.size} rows, one for each entry of alpha.")
    return alpha, [numbers(row, f"row {i} of T", alpha.size) for i, row in enumerate(rows)]


def _sparse(parts: object, size: int) -> Any:
    if not isinstance(parts, dict):
        raise ValueError("sparse_T must hold the lists rows, columns and values.")
    values = numbers(parts.get("values"), "sparse_T's values")
    rows, columns = (
        numbers(parts.get(name), f"sparse_T's {name}", values.size) for name in ("rows", "columns")
    )
    if not np.isin([rows, columns], np.arange(size)).all():
        raise ValueError(f"sparse_T's rows and columns must be whole numbers from 0 to {size - 1}.")
    if np.unique(rows * size + columns).size < values.size:
        raise ValueError("sparse_T lists an entry twice.")
    return Entries(size, rows.astype(np.intp), columns.astype(np.intp), values, True).matrix()


DERIVED_KINDS["compound_poisson"] = _total
