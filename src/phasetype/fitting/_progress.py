"""Progress reports, and the bar that shows them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback gets: after each iteration of plain EM, and after each size that
    the accelerated method has searched."""

    phases: int
    iteration: int
    #: The total. For sizes below the largest, it is good to about 1e-4 per value.
    loglik: float
    #: Roughly how much of the job is done, from 0 to 1.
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
        from rich import console
        from rich import progress as bars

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
