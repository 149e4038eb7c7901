"""Phase-type approximations of known distributions."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype._checks import Floats, real_list
from phasetype._errors import LimitError
from phasetype._warnings import FitWarning
from phasetype.fitting._families import DEFAULT_FAMILY, FAMILIES
from phasetype.fitting._fit import fit
from phasetype.fitting._request import ITERATIVE, family_name
from phasetype.fitting._result import FitResult
from phasetype.traces import Trace

#: The mass that is left out of each tail.
_TAIL = 1e-15
_PANELS_PER_OCTAVE, _MAX_PANELS, _MAX_COUNTS = 8, 200_000, 2 * 10**6
_WIDEST = (1e-30, 1e30)

_Density = Callable[[Floats], Floats]


def approximate(
    distribution: Any,
    phases: int | None = None,
    family: str | None = None,
    *,
    support: tuple[float, float] | None = None,
    **options: Any,
) -> FitResult:
    r"""Fit a phase-type distribution to a known distribution, in place of data.

    The known density :math:`g` is fitted as if it were an endless trace: the model's density
    :math:`f` maximises

    .. math::

        \int_0^\infty g(x) \log f(x) \, dx,

    which minimises the Kullback-Leibler divergence. A mass of 1e-15 is cut from each tail.

    Parameters
    ----------
    distribution : scipy.stats distribution, phase-type model or callable
        One from ``scipy.stats``, frozen or of the newer kind; another model of this package; or a
        density function, which need not integrate to one.
    phases : int, optional
        The number of phases. More always approximate better, so BIC cannot choose. It may be left
        out only for the families "erlang" and "hypoexponential", for a method that is a formula,
        or with ``init`` or ``shapes``.
    family : str, optional
        As for `fit`. The default is "acyclic", or "discrete" for a discrete distribution.
    support : (float, float), optional
        The range to approximate on, outside which the distribution is cut off. A density function
        is searched from 1e-30 to 1e30 by default, so give the range of one that is narrower than a
        thousandth of its position.
    **options
        The other options of `fit`.

    Returns
    -------
    FitResult
        Its ``loglik`` is the integral above, its ``n`` is 1, and its ``aic`` and ``bic`` are NaN.

    Raises
    ------
    ValueError
        If `phases` is missing; or if the distribution has mass below zero or an infinite mean, and
        `support` does not cut that off.
    LimitError
        If a discrete distribution spans too many values, or `phases` is past its limit.

    Warns
    -----
    FitWarning
        If the fit did not converge, or if the family or the method cannot reach the moments.

    Examples
    --------
    The density that is proportional to ``t exp(-t)`` is that of two phases, with mean and
    variance 2.

    >>> import phasetype as ph
    >>> import numpy as np
    >>> d = ph.approximate(lambda t: t * np.exp(-t), 2).dist
    >>> round(d.mean(), 3), round(d.var(), 3)
    (2.0, 2.0)
    """
    has_size = phases is not None or not {"init", "shapes"}.isdisjoint(options)
    is_sized_by_bic = FAMILIES[family_name(family or DEFAULT_FAMILY)].is_sized_by_bic
    if not has_size and is_sized_by_bic and options.get("method", "auto") in tuple(ITERATIVE):
        raise ValueError(
            "give the number of phases, as in `phases=8`: more of them always approximate better."
        )
    # SciPy's newer continuous distributions have a pmf too, which is zero.
    discrete = hasattr(distribution, "pmf") and (
        not hasattr(distribution, "pdf") or _has_masses(distribution)
    )
    low, high = (0.0, math.inf) if support is None else _range(support)
    if hasattr(distribution, "cdf"):
        times, weights = _of_distribution(distribution, discrete, low, high, support is None)
    elif callable(distribution):
        times, weights = _of_function(distribution, low, high)
    else:
        raise ValueError(
            f"expected a scipy.stats distribution or a density, not {distribution!r:.60}."
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        trace = Trace(times[weights > 0], weights[weights > 0] / math.fsum(weights))
        result = fit(
            trace, phases, family or ("discrete" if discrete else DEFAULT_FAMILY), **options
        )
    # The others are about values in a trace.
    notes = tuple(
        note for note in result.warnings if note.startswith(("The fit did not", "Two ", "c^2"))
    )
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return replace(
        result, n=1, aic=math.nan, bic=math.nan, warnings=notes, _source="a given distribution"
    )


def _has_masses(distribution: Any) -> bool:
    """The pmf of one that SciPy has transformed calls itself without end, so its class decides."""
    if any(kind.__name__ == "ContinuousDistribution" for kind in type(distribution).__mro__):
        return False
    return bool(distribution.pmf(distribution.median()) > 0)


def _range(support: object) -> tuple[float, float]:
    ends = real_list(support, "support")
    if ends.size != 2 or not 0 <= ends[0] < ends[1]:
        raise ValueError(
            f"support is {support!r:.60}, but must be (low, high) with 0 <= low < high."
        )
    return float(ends[0]), float(ends[1])


def _of_distribution(
    known: Any, discrete: bool, low: float, high: float, whole: bool
) -> tuple[Floats, Floats]:
    try:
        mean = float(known.mean())
    except TypeError:
        raise ValueError(
            "the distribution lacks its parameters. Freeze it, as in gamma(2.5)."
        ) from None
    ppf, isf = (known.ppf, known.isf) if hasattr(known, "ppf") else (known.icdf, known.iccdf)
    if whole and (negative := float(known.cdf(-1e-300))) > 1e-12:
        raise ValueError(
            f"the distribution has {negative:.3g} of its mass below zero, where no duration is. "
            "To cut that off, give `support` the ends 0 and inf."
        )
    if high == math.inf and not math.isfinite(mean):
        raise ValueError(
            "the distribution has no finite mean, so every phase-type model is infinitely far from "
            "it. Check its parameters, or cut its tail off by giving `support` a finite upper end."
        )
    sf, start = known.sf if hasattr(known, "sf") else known.ccdf, low
    below, above = float(known.cdf(high)), float(sf(np.nextafter(low, -1)))
    low, high = max(low, float(ppf(_TAIL * below))), min(high, float(isf(_TAIL * above)))
    if not low <= high < math.inf:
        raise ValueError(
            "the distribution has no mass within `support`, or no quantile at its far end."
        )
    if discrete:
        if high - low > _MAX_COUNTS:
            raise LimitError(
                f"the distribution spans over {_MAX_COUNTS:,} values. Give a narrower `support`."
            )
        counts = np.arange(math.ceil(low), math.floor(high) + 1, dtype=np.float64)
        masses = np.asarray(known.pmf(counts))
        if masses.sum() < below + above - 1 - 1e-6:
            raise ValueError(
                "the distribution has mass at values that are not whole numbers. Fit them as a "
                "Trace, with their probabilities as weights."
            )
        return counts, masses
    quantiles = np.asarray(ppf(np.linspace(0.005, 0.995, 100)))
    times, weights = _integrated(known.pdf, max(low, high * 1e-100), high, quantiles)
    edges = np.unique(np.r_[start, quantiles[(quantiles > low) & (quantiles < high)], high])
    weights = _with_poles(known, edges, times, weights)
    return np.append(0, times), np.append(getattr(known, "mass_at_zero", 0) * (low == 0), weights)


def _with_poles(known: Any, edges: Floats, times: Floats, weights: Floats) -> Floats:
    """Beside a pole, mass lies closer together than floats do. The cdf says how much the nodes
    between two edges have missed, and the one with the highest density takes it."""
    cells = np.clip(np.searchsorted(edges, times) - 1, 0, edges.size - 2)
    found = np.bincount(cells, weights, edges.size - 1)
    missed = np.diff(known.cdf(edges)) - found
    weights = weights * np.where(missed < -1e-9, 1 + missed / np.maximum(found, 1e-9), 1)[cells]
    for cell in np.flatnonzero(missed > 1e-9):
        inside = np.flatnonzero(cells == cell)
        if not inside.size:
            inside = np.minimum(np.searchsorted(times, [edges[cell]]), times.size - 1)
        weights[inside[np.argmax(known.pdf(times[inside]))]] += missed[cell]
    return np.asarray(weights)


def _of_function(function: Callable[[Any], Any], low: float, high: float) -> tuple[Floats, Floats]:
    def one_by_one(x: float) -> float:
        try:
            return float(function(x))
        except OverflowError:
            return math.nan

    def density(x: Floats) -> Floats:
        try:
            values = np.asarray(function(x), dtype=np.float64)
        except TypeError, ValueError:
            values = np.empty(0)
        if values.shape != x.shape:
            values = np.fromiter(map(one_by_one, x.tolist()), np.float64)
        return values

    end = high if high < math.inf else max(_WIDEST[1], low * 1e30)
    times, weights = _integrated(density, low or min(_WIDEST[0], end * 1e-30), end, np.empty(0))
    far = times > end / 1e6
    if high == math.inf and (times * weights)[far].sum() > 0.01 * (times * weights).sum():
        raise ValueError(
            "the density has no finite mean. To cut its tail off, give `support` a finite end."
        )
    shares = np.cumsum(weights) / weights.sum()
    kept = (shares > _TAIL) & (np.cumsum(weights[::-1])[::-1] > _TAIL * weights.sum())
    return times[kept], weights[kept]


def _integrated(density: _Density, low: float, high: float, marks: Floats) -> tuple[Floats, Floats]:
    """Ascending nodes and their masses, on panels that are halved where the density is rough."""
    # SciPy's cubature and quad_vec return no nodes, and are over 80 times slower on a lognormal.
    nodes, rule = np.polynomial.legendre.leggauss(8)

    def panels(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        half = (ends - starts)[:, None] / 2
        x = starts[:, None] + half * (1 + nodes)
        with np.errstate(all="ignore"):  # far out, a formula may give 0 * inf
            values = np.nan_to_num(np.asarray(density(x.ravel())), posinf=0).reshape(x.shape)
        if values.min() < 0:
            raise ValueError(f"the density is negative at {x.flat[values.argmin()]:g}.")
        return x, values * half * rule

    count = 16 + int(_PANELS_PER_OCTAVE * (math.log2(high) - math.log2(low)))
    edges = np.unique(np.r_[np.geomspace(low, high, count), marks[(marks > low) & (marks < high)]])
    starts, ends, done, total = edges[:-1], edges[1:], [], 0.0
    while starts.size:
        middles = starts + 0.47 * (ends - starts)  # both rules are blind at an exact middle
        coarse = panels(starts, ends)[1].sum(axis=1)
        x, masses = map(np.hstack, zip(panels(starts, middles), panels(middles, ends), strict=True))
        error = np.abs(masses.sum(axis=1) - coarse)
        rough = (error > 1e-12 * (total + masses.sum())) & (ends - starts > 1e-13 * ends)
        rough &= starts.size < _MAX_PANELS
        done.append((x[~rough].ravel(), masses[~rough].ravel()))
        total += masses[~rough].sum()
        starts, ends = np.r_[starts[rough], middles[rough]], np.r_[middles[rough], ends[rough]]
    if not 0 < total < math.inf:
        raise ValueError(
            f"the density has no mass between {low:g} and {high:g}. Give its `support`."
        )
    times, weights = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(times)
    return times[order], weights[order]
