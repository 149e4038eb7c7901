"""Reads the posterior file (docs/files.md)."""

import math
from typing import Any

import numpy as np

from phasetype._checks import (
    FilePath,
    Floats,
    positive_number,
    real_number,
    whole_between,
)
from phasetype._errors import reworded
from phasetype._json import numbers, read_json, versioned
from phasetype.bayes._arrival_rate import ArrivalRate
from phasetype.bayes._draws import FEWEST_DRAWS, MAX_ENTRIES, Draws, padded
from phasetype.bayes._posterior import Posterior
from phasetype.bayes._prior import Prior, as_prior
from phasetype.bayes._rhat_and_ess import MOVES
from phasetype.bayes._run_record import Run
from phasetype.bayes._write_file import FORMAT, MAX_BYTES, VERSION

_MAX_WHOLE = 2**53


def load_posterior(path: FilePath) -> Posterior:
    """Read a posterior that `Posterior.save` or ``phasetype bayes -o`` wrote.

    Nothing is sampled again, so the result makes the same predictions as the one that was saved.

    Parameters
    ----------
    path : str or path-like
        The JSON file. Files of earlier versions of the format open too.

    Returns
    -------
    Posterior
        The draws, with their prior, warnings and notes.

    Raises
    ------
    ValueError
        If the file is not a posterior, or is damaged. The text names the fault.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import phasetype as ph
    >>> times, prior = ph.exponential(2).rvs(5000, 0), ph.Prior(max_components=1)
    >>> post = ph.posterior(times, arrival_rate=1, prior=prior, sweeps=200, rng=0)
    >>> post.save("posterior.json")
    >>> ph.load_posterior("posterior.json").mean_load == post.mean_load
    True
    """
    try:
        document = versioned(_migrated(read_json(path, MAX_BYTES)), FORMAT, VERSION)
        prior, run = _prior(_object(document, "prior")), _run(_object(document, "run"))
        arrivals = (
            None if document.get("arrivals") is None else _arrivals(_object(document, "arrivals"))
        )
        draws = _draws(
            _object(document, "draws"), _whole(document, "chains", 1), prior, run, arrivals
        )
        return Posterior(prior, draws, run, arrivals, _whole(document, "prediction_draws", 1))
    except ValueError as error:
        raise reworded(error, f"{path} is not a usable posterior file: {error}") from None


def _migrated(document: Any) -> Any:
    """Version 1 had no censored values, and its priors had no tail."""
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is not int or version != 1 or document.get("format") != FORMAT:
        return document
    prior, run = _object(document, "prior"), _object(document, "run")
    return document | {"version": 2, "prior": {"tail": 0} | prior, "run": run | {"censored": 0}}


def _object(fields: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(value := fields.get(name), dict):
        raise ValueError(f'it lacks the object "{name}".')
    return value


def _whole(fields: dict[str, Any], name: str, least: int) -> int:
    return whole_between(fields.get(name), name, least, _MAX_WHOLE)


def _optional(fields: dict[str, Any], name: str) -> float | None:
    return None if fields.get(name) is None else positive_number(fields[name], name)


def _texts(fields: dict[str, Any], name: str) -> tuple[str, ...]:
    texts = fields.get(name)
    if not isinstance(texts, list) or not all(
        isinstance(t, str) and t.isprintable() for t in texts
    ):
        raise ValueError(f"{name} must be a list of plain texts.")
    return tuple(texts)


def _prior(fields: dict[str, Any]) -> Prior:
    if isinstance(sizes := fields.get("components"), dict):
        fields["components"] = {int(k) if k.isdecimal() else k: p for k, p in sizes.items()}
    return as_prior(fields)


def _run(fields: dict[str, Any]) -> Run:
    rates = _object(fields, "acceptance")
    return Run(
        n=_whole(fields, "n", 0),
        zeros=_whole(fields, "zeros", 0),
        censored=_whole(fields, "censored", 0),
        sweeps=_whole(fields, "sweeps", 1),
        burn_in=_whole(fields, "burn_in", 0),
        thin=_whole(fields, "thin", 1),
        prior_only=fields.get("prior_only") is True,
        acceptance={move: real_number(rates[move], move) for move in MOVES if move in rates},
        positive_mean=_optional(fields, "positive_mean"),
        finite_below=positive_number(fields.get("finite_below"), "finite_below"),
        seed=_whole(fields, "seed", 0),
        warnings=_texts(fields, "warnings"),
        notes=_texts(fields, "notes"),
    )


def _arrivals(fields: dict[str, Any]) -> ArrivalRate:
    return ArrivalRate(
        positive_number(fields.get("mean"), "the arrival rate"), _optional(fields, "shape")
    )


def _draws(
    lists: dict[str, Any], chains: int, prior: Prior, run: Run, arrivals: ArrivalRate | None
) -> Draws:
    def within(name: str, length: int, low: float, high: float) -> Floats:
        values = numbers(lists.get(name), name, length)
        for value in values[~((values >= low) & (values <= high) & np.isfinite(values))][:1]:
            raise ValueError(f"{name} has the entry {value:g}, which is out of its range.")
        return values

    shape = chains, run.sweeps // run.thin
    size = math.prod(shape)
    if shape[1] < FEWEST_DRAWS or size * len(prior._size_weights()) > MAX_ENTRIES:
        raise ValueError(f"it has {chains:,} chains of {shape[1]:,} draws, too few or too many.")
    sizes = numbers(lists.get("k"), "k", size)
    if not np.isin(sizes, np.flatnonzero(prior._size_weights()) + 1).all():
        raise ValueError("k has an entry that its prior does not allow.")
    k = sizes.astype(np.int64).reshape(shape)
    total = int(k.sum())
    weights, shapes = padded(k, within("weights", total, 0, 1)), within("shapes", total, 1, 2**52)
    if np.any(shapes % 1 != 0) or np.abs(np.nansum(weights, axis=2) - 1).max() > 1e-9:
        raise ValueError("its shapes must be whole numbers, and each draw's weights must sum to 1.")
    atoms = within("mass_at_zero", size, 0, 1 - 1e-16) if run.zeros else np.zeros(size)
    rates = None
    if arrivals is not None:
        known = arrivals.shape is None
        rates = np.full(size, arrivals.mean) if known else within("arrival_rate", size, 0, math.inf)
    return Draws(
        k=k,
        weights=weights,
        means=padded(k, within("means", total, 1e-300, math.inf)),
        shapes=padded(k, shapes),
        mass_at_zero=atoms.reshape(shape),
        loglik=within("loglik", size, -math.inf, math.inf).reshape(shape),
        arrival_rate=None if rates is None else rates.reshape(shape),
    )
