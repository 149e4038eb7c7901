"""The entry to the sampler."""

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
    """Samples the posterior of an M/G/1 queue whose service mixes Erlang distributions, by
    reversible jumps (docs/bayes.md).

    Args:
        service_times: As for `fit`, censored or not, but not truncated, and with whole weights.
            Zeros become mass at zero.
        interarrivals: Times between arrivals, which give the arrival rate a gamma posterior.
        arrival_rate: In their place, a rate that is known.
        arrival_count, period: In their place, the number of arrivals seen in a period.
        prior: A `Prior`, or a dict of its fields.
        sweeps: Those of each chain after its burn-in.
        burn_in: The sweeps before them; by default half as many.
        rng: A seed or a generator. With None, every run differs.
        thin: Keep one sweep in so many. By default a chain keeps up to 25,000, and all 100,000.
        exact: Do not pool close values, even if over 5,000 exact or 300 censored ones differ.
        proposals: "paper" for those of Ausín, Wiper and Lillo, which mix more slowly.
        jumps: "split", "birth" or "leap" for only that way to change the number of components.
        prior_only: Switch off the likelihood of the service times, to see what the prior predicts.
        threads: By default, all cores. The result is the same for every number.
        progress: True for a bar on the terminal, or a function that takes a `Progress`, whose
            `phases` counts the first chain's components. An exception from it ends the run.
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
