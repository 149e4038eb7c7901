"""Progress reports, and the bar that shows them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

lazy from rich import console
lazy from rich import progress as bars


@dataclass(frozen=True)
class Progress:
    """How far a fit has come. The function that you pass as ``progress`` receives these.

    Plain EM sends one after each iteration, and the method "auto" after each number of phases that
    it has searched.

    Attributes
    ----------
    phases : int
        The size of the model that is being fitted.
    iteration : int
        The iterations that it has taken.
    loglik : float
        Its log-likelihood over all values. For sizes below the largest, it is good to about 1e-4
        per value.
    fraction : float
        Roughly how much of the job is done, from 0 to 1.

    Examples
    --------
    >>> import phasetype as ph
    >>> reports = []
    >>> result = ph.fit(ph.erlang(3, rate=1).rvs(200, rng=0), 3, progress=reports.append)
    >>> sorted({each.phases for each in reports})
    [1, 2, 3]
    """

    phases: int
    iteration: int
    loglik: float
    fraction: float


type Callback = Callable[[Progress], object]


def _fitting(now: Progress) -> str:
    return f"Fitting: {now.phases} phases, log-likelihood {now.loglik:,.2f}"


@contextmanager
def reporter(
    progress: Callback | bool | None, describe: Callable[[Progress], str] = _fitting
) -> Iterator[Callback | None]:
    """The callback that `progress` asks for, with its bar on standard error while it lasts."""
    if callable(progress):
        yield progress
    elif progress is None or progress is False:
        yield None
    elif progress is True:
        columns = (*bars.Progress.get_default_columns()[:3], bars.TimeElapsedColumn())
        terminal = console.Console(stderr=True)
        hidden = not (terminal.is_terminal or terminal.is_jupyter)
        with bars.Progress(*columns, console=terminal, transient=True, disable=hidden) as bar:
            task = bar.add_task("Reading", total=None)

            def show(now: Progress) -> None:
                bar.update(task, description=describe(now), total=1, completed=now.fraction)

            yield show
    else:
        raise ValueError(f"progress must be a function, True, False or None, not {progress!r:.60}.")
