"""Asmussen's E-step."""

import math
from dataclasses import dataclass

import numpy as np

from phasetype import _core
from phasetype._checks import Floats, choice, thread_count, whole_number
from phasetype.distributions import PhaseType
from phasetype.distributions._generator_matrix import MAX_DENSE
from phasetype.fitting._fit_data import FitData, prepare
from phasetype.fitting._likelihood import loglik
from phasetype.traces._scan import summary_and_terms
from phasetype.traces._sources import Source
from phasetype.traces._summary import Summary

_METHODS = {"uniformization": _core.EStep.uniformization, "rk4": _core.EStep.runge_kutta}


@dataclass(frozen=True, eq=False)
class EStepResult:
    """The result of `estep`: what the hidden chain is expected to have done, over all values.

    Attributes
    ----------
    loglik : float
        The log-likelihood of the data under the model.
    starts : ndarray of shape (p,)
        The expected number of starts in each phase.
    time : ndarray of shape (p,)
        The expected time spent in each phase, in the data's unit.
    jumps : ndarray of shape (p, p)
        The expected number of jumps from phase i to phase j. The diagonal is zero.
    exits : ndarray of shape (p,)
        The expected number of exits from each phase.

    Examples
    --------
    The M-step divides counts by times. For one phase, that gives the rate 1 / mean at once.

    >>> import phasetype as ph
    >>> expected = ph.estep(ph.exponential(1), [1, 2, 9])
    >>> (expected.exits / expected.time).round(6)
    array([0.25])
    """

    loglik: float
    starts: Floats
    time: Floats
    jumps: Floats
    exits: Floats


def estep(
    dist: PhaseType,
    data: Source | Summary,
    method: str = "uniformization",
    exact: bool = False,
    *,
    threads: int | None = None,
) -> EStepResult:
    r"""Compute one E-step of the EM algorithm: the expected path of the chain, given the data.

    Let the model have the start probabilities :math:`\alpha`, the rates :math:`T`, the exit rates
    :math:`t = -T \mathbf{1}` and the density :math:`f`. Write :math:`a(u) = \alpha e^{Tu}` and
    :math:`b(u) = e^{Tu} t`. Then a value :math:`x` adds these starts :math:`B`, times :math:`Z`,
    jumps :math:`N` and exits :math:`E` (Asmussen, Nerman and Olsson 1996):

    .. math::

        B_i = \frac{\alpha_i b_i(x)}{f(x)}, \quad Z_i = \frac{C_{ii}}{f(x)}, \quad
        N_{ij} = \frac{T_{ij} C_{ij}}{f(x)}, \quad E_i = \frac{a_i(x) t_i}{f(x)},

        C_{ij} = \int_0^x a_i(u) b_j(x - u) \, du.

    Zeros count towards the log-likelihood alone, as mass at zero. A censored value counts with its
    whole path, and truncation adds the values that it is expected to have hidden.

    Parameters
    ----------
    dist : PhaseType
        The current model.
    data : array_like, Trace, Summary or files
        The durations, as for `fit`.
    method : {"uniformization", "rk4"}, default "uniformization"
        How the integrals are computed. "rk4" solves their differential equations by Runge-Kutta,
        to about 1e-9, and takes at least as many steps as the fastest rate times the largest value.
    exact : bool, default False
        Use every value, and not the summary of the data.
    threads : int, optional
        By default, the cores that are free. The result is the same for every number.

    Returns
    -------
    EStepResult

    Raises
    ------
    ValueError
        If the data have zeros and the model has no mass there, or if they have positive values and
        the model has all its mass at zero.
    LimitError
        If the model has too many phases, or "rk4" would need too many steps.

    Examples
    --------
    Each duration passes through both phases of this model, and they share its time equally.

    >>> import phasetype as ph
    >>> expected = ph.estep(ph.erlang(2, rate=1), [1, 2, 3])
    >>> expected.starts.round(6), expected.time.round(6), expected.exits.round(6)
    (array([3., 0.]), array([3., 3.]), array([0., 3.]))
    """
    if not isinstance(dist, PhaseType):
        raise ValueError(f"dist must be a PhaseType, not {type(dist).__name__}.")
    engine_method = choice(method, "method", _METHODS)
    p = whole_number(dist.phases, "the number of phases", 1, MAX_DENSE, " for an E-step")
    threads = thread_count(threads)
    is_plain = type(data) is np.ndarray and data.dtype == np.float64 and data.ndim == 1
    if exact and is_plain and method == "uniformization" and dist.mass_at_zero == 0:
        found = _core.unsorted_estep(dist._engine, np.asarray(data), threads)
        if found and math.isfinite(found.loglik):
            return EStepResult(found.loglik, found.starts, found.time, found.jumps, found.exits)
    if exact and not isinstance(data, Summary):
        prepared = FitData(*summary_and_terms(data, threads, head=0))
    else:
        prepared = prepare(data, exact, threads)
    n = prepared.positive
    if prepared.summary.zeros > 0 and dist.mass_at_zero == 0:
        raise ValueError(
            "the data have zeros, but the model has no mass at zero. "
            "Drop the zeros, or use a model whose alpha sums to less than one."
        )
    if n > 0 and not dist.alpha.any():
        raise ValueError("the data have positive values, but the model has all its mass at zero.")
    if n == 0:
        empty = np.zeros(p), np.zeros(p), np.zeros((p, p)), np.zeros(p)
        return EStepResult(loglik(dist, prepared.terms()), *empty)
    each = _core.estep(dist._engine, prepared.observations(), engine_method, threads)
    total = n * each.loglik if dist.mass_at_zero == 0 else loglik(dist, prepared.terms())
    return EStepResult(total, n * each.starts, n * each.time, n * each.jumps, n * each.exits)
