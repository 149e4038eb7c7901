"""Many traces, each fitted on one thread."""

import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from phasetype._errors import LimitError, reworded
from phasetype.fitting._driver import read_and_run
from phasetype.fitting._fit_table import FitTable, Outcome
from phasetype.fitting._progress import Callback, Progress, reporter
from phasetype.fitting._request import Request, request
from phasetype.fitting._result import FitResult
from phasetype.traces._summarize import summarize_groups

_MAX_TRACES = 100_000
_POLL_SECONDS = 0.1


class _AbandonedError(Exception):
    """Ends a fit whose caller has gone."""


def fit_many(
    traces: Any,
    phases: int | None = None,
    family: str = "acyclic",
    method: str = "auto",
    init: Any = None,
    starts: int | None = None,
    max_iter: int | None = None,
    tol: float | None = None,
    exact: bool = False,
    threads: int | None = None,
    rng: int | np.random.Generator | None = 0,
    progress: Callback | bool | None = None,
    *,
    by: str | int | None = None,
    shapes: Sequence[int] | None = None,
    branches: int | None = None,
    objective: str = "likelihood",
    transform: str | None = None,
) -> FitTable:
    """Fit many traces in parallel, each as `fit` would.

    A trace that cannot be fitted is reported, and the others finish.

    Parameters
    ----------
    traces : mapping, iterable of pairs, path or TraceFile
        A mapping from names to anything that `fit` takes, or pairs of a name and a trace, such as
        a pandas ``groupby`` gives. With `by`, a path or a `TraceFile`.
    phases : int, optional
        The number of phases of every fit. By default each trace chooses its own.
    family : str, default "acyclic"
        As for `fit`.
    method : str, default "auto"
        As for `fit`.
    init : distribution or mapping, optional
        One model from which all fits start; or a mapping from names to models or fits, such as an
        earlier `FitTable`. A trace that the mapping lacks gets the usual search.
    starts, max_iter : int, optional
        As for `fit`.
    tol : float, optional
        As for `fit`.
    exact : bool, default False
        As for `fit`. It does not go with `by`.
    threads : int, optional
        The threads that all fits share. By default, the cores that are free.
    rng : int, numpy.random.Generator or None, default 0
        The seed, which is the same for every trace.
    progress : bool or callable, optional
        As for `fit`. A `Progress` gives the latest finished fit, and the share of the traces that
        is done.
    by : str or int, optional
        The column of the file whose values name the groups. The file is read once.
    shapes : sequence of int, optional
        As for `fit`.
    branches : int, optional
        As for `fit`.
    objective : {"likelihood", "queue"}, default "likelihood"
        As for `fit`.
    transform : str, optional
        As for `fit`.

    Returns
    -------
    FitTable
        It maps each name to its `FitResult`, which holds that fit's own warnings.

    Raises
    ------
    ValueError
        If there are no traces, if two share a name, or if the options do not go together.
    LimitError
        If there are too many traces.

    Warns
    -----
    FitWarning
        Once, if any trace could not be fitted.

    Examples
    --------
    >>> import phasetype as ph
    >>> fits = ph.fit_many({"monday": [1, 2, 3], "tuesday": [2, 4, 9]}, phases=1)
    >>> {day: round(result.dist.mean(), 6) for day, result in fits.items()}
    {'monday': 2.0, 'tuesday': 5.0}
    """
    starts_from = init if isinstance(init, Mapping) else {}
    common = None if isinstance(init, Mapping) else init
    rest = shapes, branches, objective, transform
    asked = request(phases, family, method, common, starts, max_iter, tol, threads, rng, *rest)
    if by is not None and exact:
        raise ValueError("groups are fitted from their summaries, so `by` takes no `exact`.")
    with reporter(progress) as callback:
        named = _named(traces) if by is None else summarize_groups(traces, by, asked.threads)
        share = max(asked.threads // len(named), 1)

        def request_for(name: Hashable) -> Request:
            if (model := starts_from.get(name)) is None:
                return replace(asked, threads=share)
            model = model.dist if isinstance(model, FitResult) else model
            own = request(phases, family, method, model, starts, max_iter, tol, share, 0, *rest)
            return replace(own, seed=asked.seed)

        def fit_one(name: Any, check: Callback) -> Outcome:
            try:
                if isinstance(data := named[name], ValueError):
                    raise data
                return read_and_run(request_for(name), data, exact, share, check)
            except ValueError as error:  # a new one, whose traceback holds no data
                return reworded(error, str(error))
            except OSError as error:
                return error.with_traceback(None)

        table = FitTable(_Crew(fit_one, list(named)).finish(asked.threads, callback))
    table._warn()
    return table


def _named(traces: Any) -> Mapping[Any, Any]:
    is_pairs = isinstance(traces, Iterable) and not isinstance(traces, str)
    pairs = traces.items() if hasattr(traces, "items") else traces if is_pairs else [None]
    named = {}
    for pair in islice(pairs, _MAX_TRACES + 1):
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], Hashable)):
            raise ValueError(
                "traces must map names to traces, as in {'monday': values}. For the groups in a "
                "file, name their column with `by`."
            )
        if pair[0] in named:
            raise ValueError(f"two traces are called {pair[0]!r:.60}. Give each its own name.")
        named[pair[0]] = pair[1]
    if not named:
        raise ValueError("there are no traces.")
    if len(named) > _MAX_TRACES:
        raise LimitError(
            f"there are over {_MAX_TRACES:,} traces, which is the limit. Fit them in several calls."
        )
    return named


class _Crew:
    """Threads that take the names in turn, while the caller waits and so can hear Ctrl-C."""

    def __init__(self, fit: Callable[[Any, Callback], Outcome], names: list[Any]) -> None:
        self._fit, self._names, self._waiting = fit, names, iter(names)
        self._results: dict[Any, Outcome] = {}
        self._latest: FitResult | None = None
        self._errors: list[BaseException] = []
        self._ended = threading.Event()

    def _check(self, _: Progress) -> None:
        if self._ended.is_set():
            raise _AbandonedError

    def _work(self) -> None:
        try:
            for name in self._waiting:
                if self._ended.is_set():
                    return
                self._results[name] = result = self._fit(name, self._check)
                self._latest = result if isinstance(result, FitResult) else self._latest
                if len(self._results) == len(self._names):
                    self._ended.set()
        except BaseException as error:
            self._errors.append(error)
            self._ended.set()

    def finish(self, threads: int, callback: Callback | None) -> dict[Any, Outcome]:
        try:
            # Daemons, so that a long fit which has yet to notice the end does not delay the exit.
            for _ in range(min(threads, len(self._names))):
                threading.Thread(target=self._work, name="phasetype-fit", daemon=True).start()
            ended = False
            while not ended:
                ended = self._ended.wait(_POLL_SECONDS)
                if callback is not None and (fit := self._latest) is not None:
                    done = len(self._results) / len(self._names)
                    callback(Progress(fit.phases, fit.iterations, fit.loglik, done))
        finally:
            self._ended.set()
        if self._errors:
            raise self._errors[0]
        return {name: self._results[name] for name in self._names}
