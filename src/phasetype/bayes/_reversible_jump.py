"""The entry to the reversible-jump sampler of Ausín, Wiper and Lillo (2001).

It checks the arguments, and turns the engine's records into `Draws`. The target and the moves are
derived in docs/sampler.md, and run in cpp/bayes.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import choice, thread_count, whole_between, whole_number
from phasetype._errors import LimitError
from phasetype._limits import MAX_SECONDS, too_long
from phasetype._text import amount
from phasetype.bayes._arrival_rate import arrival_posterior, with_rates
from phasetype.bayes._caveats import search_doubts
from phasetype.bayes._draws import FEWEST_DRAWS, MAX_ENTRIES, Draws, padded
from phasetype.bayes._posterior import Posterior
from phasetype.bayes._prior import Prior, as_prior, default_tail
from phasetype.bayes._rhat_and_ess import MOVES
from phasetype.bayes._run_record import Run
from phasetype.bayes._service_times import ServiceData, collapses, service_data
from phasetype.bayes._tail_check import tail_doubts
from phasetype.distributions._sampling import seed_from
from phasetype.fitting import FitWarning, Progress
from phasetype.fitting._progress import Callback, reporter
from phasetype.traces import Summary
from phasetype.traces._sources import Source

#: Whether there are splits, births and leaps. None leaves the last to the trace's length.
_JUMPS = {
    "both": (True, True, None),
    "split": (True, False, False),
    "birth": (False, True, False),
    "leap": (False, False, True),
}
#: Among fewer values a chain passes between the modes without leaps.
_LEAPS_FROM = 400
_PROPOSALS = {"improved": False, "paper": True}
_MAX_SWEEPS, _MAX_CHAINS = 10**12, 256
#: The most draws that are kept by default, of one chain and of all.
_CHAIN_DRAWS, _ALL_DRAWS = 25_000, 100_000
#: What a sweep costs, and what each distinct value adds: about half of the least that we measured.
_SWEEP_SECONDS, _ONE_COMPONENT_SECONDS = (1.5e-6, 4e-9), (2.5e-7, 1e-9)


def posterior(
    service_times: Source,
    interarrivals: Source | Summary | None = None,
    arrival_rate: float | None = None,
    prior: Prior | Mapping[str, Any] | None = None,
    sweeps: int = 25_000,
    burn_in: int | None = None,
    chains: int = 4,
    rng: int | np.random.Generator | None = None,
    *,
    arrival_count: int | None = None,
    period: float | None = None,
    thin: int | None = None,
    exact: bool = False,
    proposals: str = "improved",
    jumps: str = "both",
    prior_only: bool = False,
    threads: int | None = None,
    progress: Callback | bool | None = None,
) -> Posterior:
    r"""Sample the posterior of an M/G/1 queue, given a trace of service times.

    A posterior says how sure the data let you be about a queue. The model is that of Ausín, Wiper
    and Lillo (2001). Arrivals are Poisson, there is one server, and the service time is a mixture
    of an unknown number :math:`k` of Erlang distributions:

    .. math:: f(x) = \sum_{i=1}^{k} w_i \,
        \frac{(\nu_i / \mu_i)^{\nu_i}}{(\nu_i - 1)!} \, x^{\nu_i - 1} e^{-\nu_i x / \mu_i}.

    Several Markov chains draw :math:`k`, the weights :math:`w_i`, the means :math:`\mu_i` and the
    shapes :math:`\nu_i`, by reversible jumps. One *sweep* of a chain updates each of them once. If
    :math:`m` arrivals were seen in the time :math:`t`, the arrival rate has a gamma posterior with
    the shape :math:`a + m` and the rate :math:`b + t`, where :math:`a` and :math:`b` belong to the
    `Prior`. If nothing is known of arrivals, the result describes only the service.

    Parameters
    ----------
    service_times : array_like, Trace, TraceFile or path
        The service times, in any form that `fit` takes but a `Summary`. They may be censored or
        rounded, but not truncated, and any weights must be whole numbers. Zeros become mass at
        zero.
    interarrivals : array_like, Trace, TraceFile, Summary or path, optional
        Times between arrivals, in the unit of the service times.
    arrival_rate : float, optional
        The arrivals per unit of time, if that rate is known. It replaces `interarrivals`.
    prior : Prior or dict, optional
        The prior, or a dict of its fields. By default it is ``Prior()``.
    sweeps : int, default 25000
        The sweeps of each chain after its burn-in, at least 4.
    burn_in : int, optional
        The sweeps that each chain first makes and discards, by default half of `sweeps`.
    chains : int, default 4
        The number of chains. The diagnostics compare them with each other.
    rng : int or numpy.random.Generator, optional
        The seed. By default every run differs.
    arrival_count : int, optional
        The number of arrivals that were seen in `period`. The two replace `interarrivals`.
    period : float, optional
        The time in which `arrival_count` was counted, in the unit of the service times.
    thin : int, optional
        Keep one sweep in this many as a draw. By default a chain keeps up to 25,000 draws, and all
        chains together up to 100,000.
    exact : bool, default False
        Keep all values apart. By default, close values are pooled if there are over 5,000 distinct
        exact ones, or over 300 distinct censored ones.
    proposals : {"improved", "paper"}, default "improved"
        ``"paper"`` proposes moves as Ausín, Wiper and Lillo do, which mixes more slowly.
    jumps : {"both", "split", "birth", "leap"}, default "both"
        How a chain changes :math:`k`. The default splits and combines components and lets them be
        born and die, and from 400 values on it also leaps between modes. Each other choice allows
        one kind of jump alone, as a check. Leaps alone reach only the sizes that the search of
        modes found.
    prior_only : bool, default False
        Ignore the likelihood of the service times, to see what the prior alone predicts.
    threads : int, optional
        The number of threads, by default all cores. The result is the same for every number.
    progress : bool or callable, optional
        True shows a bar on the terminal. A function is called with a `Progress`, whose `phases` is
        the first chain's number of components; an exception from it ends the run. By default
        nothing is shown.

    Returns
    -------
    Posterior
        The draws and their predictions. Print it for a report.

    Raises
    ------
    ValueError
        If the service times are truncated, all zero or all right-censored, or if the arrivals are
        given in more than one way.
    LimitError
        If the run would take too long, or keep too many draws.

    Warns
    -----
    FitWarning
        If the chains disagree, if the queue may be unstable, or if the data are few, tied, zero,
        dependent, or ruled by their largest values. The result's `warnings` keep the texts.

    See Also
    --------
    fit : Finds the one model that fits best.
    load_posterior : Reads a posterior that was saved.

    Examples
    --------
    The true queue here is M/M/1 at a load of 0.5, in which half of all customers need not wait.

    >>> import phasetype as ph
    >>> times = ph.exponential(2).rvs(300, 0)
    >>> post = ph.posterior(times, arrival_rate=1, prior={"max_components": 2}, sweeps=2000, rng=0)
    >>> round(post.stable_probability, 2), round(float(post.queue.waiting_time.cdf(0)), 1)
    (1.0, 0.5)
    """
    prior = as_prior(prior)
    chains = whole_number(chains, "chains", 1, _MAX_CHAINS)
    sweeps = whole_number(sweeps, "sweeps", FEWEST_DRAWS, _MAX_SWEEPS)
    burn_in = sweeps // 2 if burn_in is None else whole_number(burn_in, "burn_in", 0, _MAX_SWEEPS)
    thin = _thinning(thin, sweeps, chains, prior)
    splits, births, leaps = choice(jumps, "jumps", _JUMPS)
    paper = choice(proposals, "proposals", _PROPOSALS)
    threads, seed = thread_count(threads), seed_from(rng)
    arrivals = arrival_posterior(prior, interarrivals, arrival_rate, arrival_count, period)
    data = service_data(service_times, exact, threads)
    beta = _scale("beta", prior.beta or data.unit, data)
    if prior.tail is None:
        count = float(data.groups[:, 2].sum() + data.intervals[:, 2].sum())
        prior = replace(prior, tail=default_tail(count))
    tail_beta = _scale(
        "tail_beta", prior.tail_beta or min(data.largest / 2, 1e49 * data.unit), data
    )
    if prior_only:
        data = data.switched_off()
    if leaps is None:
        leaps = not paper and data.positive >= _LEAPS_FROM and prior.max_components != 1
    _check_time(burn_in + sweeps, chains, threads, prior, data)

    with reporter(progress, _describe) as callback:

        def report(done: int, size: int, loglik: float) -> None:
            assert callback is not None
            callback(Progress(size, done, loglik - data.log_unit, done / (burn_in + sweeps)))

        records = _core.sample_posterior(
            data.groups,
            data.intervals,
            sizes=prior._size_weights(),
            concentrations=prior._concentrations(),
            alpha=prior.alpha,
            beta=beta / data.unit,
            theta=prior.theta,
            tail=prior.tail or 0,
            tail_scale=tail_beta / data.unit,
            paper=paper,
            splits=splits,
            births=births,
            leaps=leaps,
            chains=chains,
            burn_in=burn_in,
            sweeps=sweeps,
            thin=thin,
            seed=seed,
            threads=threads,
            report=report if callback else None,
        )
    others = np.random.default_rng(seed)
    draws = _draws(records, data, others)
    # An empty component has the prior's tail. A single one has at least one shape for each value
    # that was seen to end.
    finite_below = prior.alpha + (
        data.positive - data.unfinished if prior.max_components == 1 else 0
    )
    run = Run(
        n=data.positive + data.zeros,
        zeros=data.zeros,
        censored=data.censored,
        sweeps=sweeps,
        burn_in=burn_in,
        thin=thin,
        prior_only=bool(prior_only),
        acceptance=_acceptance(records),
        positive_mean=_positive_mean(records, draws, prior, data) if finite_below > 1 else None,
        finite_below=finite_below,
        seed=int(others.integers(2**53)),
        warnings=(
            *data.warnings,
            *collapses(data, draws),
            *tail_doubts(data, draws),
            *search_doubts(records),
        ),
        notes=data.notes,
    )
    prior = replace(prior, beta=beta, tail_beta=tail_beta if prior.tail else prior.tail_beta)
    result = Posterior(prior, with_rates(draws, arrivals, run.seed), run, arrivals)
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result


def _thinning(thin: int | None, sweeps: int, chains: int, prior: Prior) -> int:
    if thin is None:
        return math.ceil(sweeps / min(_CHAIN_DRAWS, _ALL_DRAWS // chains))
    remedy = f", so that each chain keeps {FEWEST_DRAWS} draws"
    thin = whole_between(thin, "thin", 1, sweeps // FEWEST_DRAWS, remedy)
    kept, most = chains * (sweeps // thin), MAX_ENTRIES // len(prior._size_weights())
    if kept > most:
        raise LimitError(
            f"the run would keep {kept:,} draws, and the limit is {most:,}. Raise `thin`."
        )
    return thin


def _check_time(length: int, chains: int, threads: int, prior: Prior, data: ServiceData) -> None:
    """`length` counts a chain's sweeps with its burn-in."""
    fixed, per_value = _ONE_COMPONENT_SECONDS if prior.max_components == 1 else _SWEEP_SECONDS
    each = math.ceil(chains / threads) * (
        fixed + per_value * (len(data.groups) + 10 * len(data.intervals))
    )
    if length * each > MAX_SECONDS:
        half = int(MAX_SECONDS / each / 3)
        raise too_long(
            f"{amount(chains, 'chain')} of {length:,} sweeps, with the burn-in,",
            length * each,
            f"Ask for at most {2 * half:,} sweeps after a burn-in of {half:,}.",
        )


def _scale(name: str, beta: float, data: ServiceData) -> float:
    if not 1e-50 < beta / data.unit < 1e50:
        raise ValueError(
            f"the prior's {name} is {beta:g}, but it is a time, and the service times lie around "
            f"{data.unit:g}. Give it in their unit."
        )
    return beta


def _describe(now: Progress) -> str:
    return f"Sampling: sweep {now.iteration:,}, k = {now.phases}"


def _draws(records: list[_core.ChainRecord], data: ServiceData, rng: np.random.Generator) -> Draws:
    k = np.array([record.sizes for record in records], np.int64)
    weights, means, shapes = (
        padded(k, np.concatenate([getattr(record, name) for record in records]))
        for name in ("weights", "means", "shapes")
    )
    atoms = (
        rng.beta(data.zeros + 1, data.positive + 1, k.shape) if data.zeros else np.zeros(k.shape)
    )
    return Draws(
        k=k,
        weights=np.minimum(weights, 1),
        means=means * data.unit,
        shapes=shapes,
        mass_at_zero=atoms,
        loglik=np.array([record.logliks for record in records]) - data.log_unit,
        arrival_rate=None,
    )


def _acceptance(records: list[_core.ChainRecord]) -> dict[str, float]:
    tallies = np.sum([record.tallies for record in records], axis=0).tolist()
    moves = zip(MOVES, tallies, strict=True)
    return {move: accepted / proposed for move, (accepted, proposed) in moves if proposed}


def _positive_mean(
    records: list[_core.ChainRecord], draws: Draws, prior: Prior, data: ServiceData
) -> float:
    """The draws of the mean have an infinite variance for alpha <= 2, and its expectations given
    the allocations do not. Those are known in closed form for exchangeable weights."""
    if len(set(prior._concentrations())) > 1:
        return float(np.nansum(draws.weights * draws.means, axis=2).mean())
    return data.unit * float(np.mean([record.expected_mean for record in records]))
