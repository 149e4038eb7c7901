"""A regression in a model file (docs/files.md)."""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats, frozen, positive_number, real_number, whole_number
from phasetype._json import numbers
from phasetype.distributions._read_file import DERIVED_KINDS
from phasetype.fitting._covariates import Coding, Covariate
from phasetype.fitting._regression_result import RegressionResult

_MAX_PHASES = 1000


def fields_of(result: RegressionResult) -> dict[str, Any]:
    """A label that JSON cannot hold is kept as its text, by which `predict` finds it too."""
    covariance = np.where(np.isfinite(result.covariance), result.covariance, None)  # type: ignore[call-overload]
    return {
        "kind": "regression",
        "covariates": [
            {"name": name, "levels": [each if _is_label(each) else str(each) for each in levels]}
            for name, levels in result._coding.covariates
        ],
        "coefficients": result.coefficients.tolist(),
        "covariance": covariance.tolist(),
        "means": result._means.tolist(),
        "spreads": result._spreads.tolist(),
        "alpha": result._alpha.tolist(),
        "log_rates": result._log_rates.tolist(),
        "transform": result.transform,
        "parameter": np.atleast_1d(result.parameter).tolist() if result.transform else [],
        "censored": result._censored,
        **{name: getattr(result, name) for name in ("n", "loglik", "parameters", "converged")},
        "warnings": list(result.warnings),
    }


def _is_label(value: object) -> bool:
    return type(value) in (str, int, bool) or (type(value) is float and math.isfinite(value))


def _from_fields(body: dict[str, Any]) -> RegressionResult:
    def finite(name: str, length: int | None = None) -> Floats:
        if not np.isfinite(values := numbers(body.get(name), name, length)).all():
            raise ValueError(f"{name} has a number that is not finite.")
        return frozen(values)

    coding, alpha = _coding(body.get("covariates")), finite("alpha")
    size, values = len(coding.names), tuple(finite("parameter").tolist())
    converged, transform, notes = map(body.get, ("converged", "transform", "warnings"))
    if not (isinstance(notes, list) and all(isinstance(note, str) for note in notes)):
        raise ValueError("warnings must be a list of texts.")
    if not isinstance(converged, bool):
        raise ValueError("converged must be true or false.")
    if not (isinstance(transform, str) and transform) and (transform is not None or values):
        raise ValueError("transform must be a name, or null if parameter is empty.")
    result = RegressionResult(
        names=coding.names,
        coefficients=finite("coefficients", size),
        covariance=_covariance(body.get("covariance"), size),
        loglik=real_number(body.get("loglik"), "loglik"),
        parameters=whole_number(body.get("parameters"), "parameters", 1, 10**6),
        n=positive_number(body.get("n"), "n"),
        phases=whole_number(alpha.size, "the number of phases", 1, _MAX_PHASES),
        transform=transform,
        parameter=values if len(values) > 1 else values[0] if values else None,
        converged=converged,
        warnings=tuple(notes),
        _coding=coding,
        _means=finite("means", size),
        _spreads=finite("spreads", size),
        _alpha=alpha,
        _log_rates=finite("log_rates", alpha.size),
        _censored=real_number(body.get("censored"), "censored"),
    )
    _ = result._typical  # which checks the base and the transform
    return result


def _coding(entries: object) -> Coding:
    found = []
    for entry in entries if isinstance(entries, list) and entries else [None]:
        match entry:
            case {"name": str(name), "levels": list(levels)} if all(map(_is_label, levels)):
                if len(levels) == 1 or len(set(levels)) < len(levels):
                    raise ValueError(
                        f"the levels of {name!r:.60} must be none, or several that differ."
                    )
                found.append(Covariate(name, tuple(levels)))
            case _:
                raise ValueError('covariates must be a list, each with a "name" and its "levels".')
    if len({each.name for each in found}) < len(found):
        raise ValueError("two of its covariates have the same name.")
    return Coding(tuple(found))


def _covariance(rows: object, size: int) -> Floats:
    """A null stands for the infinite variance of a coefficient that is not bounded."""
    if not (isinstance(rows, list) and len(rows) == size and all(type(r) is list for r in rows)):
        raise ValueError("covariance must have a row for each coefficient.")
    filled = ([math.nan if cell is None else cell for cell in row] for row in rows)
    matrix = np.array([numbers(row, "a row of covariance", size) for row in filled])
    np.fill_diagonal(matrix, np.where(np.isnan(matrix.diagonal()), math.inf, matrix.diagonal()))
    if np.any(matrix.diagonal() < 0):
        raise ValueError("covariance has a negative variance.")
    return frozen(matrix)


DERIVED_KINDS["regression"] = _from_fields
