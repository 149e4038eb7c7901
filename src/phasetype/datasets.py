"""Simulated files for the tutorials. None of them holds anyone's real data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import FilePath, choice, generator
from phasetype._files import write_whole
from phasetype.planning import Workload
from phasetype.queues import Schedule

__all__ = ["describe", "write"]

_HOUR, _DAY = 3_600, 86_400
_MONDAY = np.datetime64("2026-03-02")

#: The cells of each column, by its name.
type _Columns = dict[str, list[str]]


def _calls(rng: np.random.Generator) -> _Columns:
    # A steady stream, thinned to the day's cycle, is a Poisson process with that cycle.
    at = np.sort(rng.uniform(0, 14 * _DAY, 60_000))
    at = at[rng.random(at.size) < 0.55 - 0.45 * np.cos(2 * np.pi * at / _DAY)]
    talks, patience = rng.lognormal(5, 0.7, at.size), rng.exponential(300, at.size)
    on_duty = Schedule([4, 8, 10, 10, 8, 4], every=4 * _HOUR)
    waits = Workload(np.diff(at, prepend=0), talks, patience).replay(on_duty).waits
    assert waits is not None
    hung_up = waits >= patience
    return {
        "arrived": list(map(str, _MONDAY + at.astype("m8[s]"))),
        "wait": [f"{wait:.0f}" for wait in waits],
        "outcome": ["HANG" if each else "AGENT" for each in hung_up],
        "talk": ["" if each else f"{talk:.0f}" for each, talk in zip(hung_up, talks, strict=True)],
    }


def _requests(rng: np.random.Generator) -> _Columns:
    # The rate changes a little after every 1,000 requests, and more after every 50.
    rates = 6 * rng.lognormal(0, 0.12, 20).repeat(1000) * rng.lognormal(0, 0.3, 400).repeat(50)
    at = rng.exponential(1 / rates).cumsum() + 9 * _HOUR
    tokens = np.ceil(rng.lognormal(5, 0.8, at.size))
    return {
        "timestamp": list(map(str, _MONDAY + (1e6 * at).astype("m8[us]"))),
        "tokens": [f"{count:.0f}" for count in tokens],
    }


def _claims(rng: np.random.Generator) -> _Columns:
    count = 25_000
    amounts = np.choose(
        rng.choice(3, count, p=[0.5, 0.3, 0.2]),
        [
            rng.lognormal(6.3, 0.9, count),
            rng.normal(1200, 60, count),
            3000 * rng.pareto(1.6, count),
        ],
    )
    return {
        "claim": [f"C{number:05}" for number in range(1, count + 1)],
        "amount": [f"{amount:.2f}" for amount in np.maximum(amounts, 0.01)],
    }


class _Dataset(NamedTuple):
    simulate: Callable[[np.random.Generator], _Columns]
    description: str


_DATASETS = {
    "calls": _Dataset(
        _calls,
        "Two weeks of simulated calls, which are rare at night and peak at noon. The column "
        "'arrived' is when a call came in, 'wait' its seconds in the queue, 'outcome' either AGENT "
        "or HANG, and 'talk' its seconds with an agent, which is empty if the caller hung up.",
    ),
    "requests": _Dataset(
        _requests,
        "About an hour of simulated requests to a language model, which come in bursts. The "
        "column 'timestamp' is when a request came in, and 'tokens' is the length of its answer.",
    ),
    "claims": _Dataset(
        _claims,
        "Simulated insurance claims, each with its 'claim' number and its 'amount'. Most are "
        "small, three in ten are settled near a standard 1,200, and the largest follow a power "
        "law with the index 1.6.",
    ),
}


def describe(name: str) -> str:
    """Return a paragraph on what a simulated file holds.

    Parameters
    ----------
    name : {"calls", "requests", "claims"}
        The data set.

    Returns
    -------
    str
        What was simulated, and the meaning of each column.

    Raises
    ------
    ValueError
        If there is no data set of that name.

    Examples
    --------
    >>> import phasetype as ph
    >>> print(ph.datasets.describe("claims"))
    Simulated insurance claims, each with its ...
    """
    return choice(name, "name", _DATASETS).description


def write(name: str, path: FilePath, rng: Any = 0) -> int:
    """Simulate a data set, and write it as a CSV file with a header.

    Parameters
    ----------
    name : {"calls", "requests", "claims"}
        The data set: a call centre's log, bursty requests to a service, or claims with a heavy
        tail. `describe` gives the columns of each.
    path : str or path-like
        The file to write. One that exists is replaced.
    rng : int or numpy.random.Generator, default 0
        The seed. The tutorials show the results for the default.

    Returns
    -------
    int
        The number of rows below the header.

    Raises
    ------
    ValueError
        If there is no data set of that name.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.datasets.write("claims", "claims.csv")
    25000
    >>> ph.summarize(ph.open_trace("claims.csv", "amount")).n
    25000
    """
    columns = choice(name, "name", _DATASETS).simulate(generator(rng))
    rows = [",".join(cells) for cells in zip(*columns.values(), strict=True)]
    write_whole(path, ["\n".join([",".join(columns), *rows, ""]).encode()])
    return len(rows)
