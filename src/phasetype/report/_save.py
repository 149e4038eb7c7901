"""The report on any result."""

from collections.abc import Mapping, Sequence
from typing import Any

from phasetype._checks import FilePath
from phasetype._files import write_whole
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.bayes import Posterior
from phasetype.distributions import (
    CompoundPoisson,
    DiscretePhaseType,
    PhaseType,
    TransformedPhaseType,
)
from phasetype.fitting import (
    BootstrapResult,
    Comparison,
    FitResult,
    FitTable,
    GoodnessOfFit,
    Measures,
    RegressionResult,
)
from phasetype.planning import ArrivalFit, Plan
from phasetype.queues import PriorityQueue, PriorityRun, Queue, QueueRun
from phasetype.report import _of_arrivals, _of_fits, _of_judgements, _of_queues, _of_runs
from phasetype.report._findings import Findings
from phasetype.report._of_plans import of_plan
from phasetype.report._of_regressions import of_regression
from phasetype.report._render import document

_WRITERS: Mapping[type, Any] = {
    FitResult: _of_fits.of_fit,
    Comparison: _of_fits.of_comparison,
    FitTable: _of_fits.of_groups,
    PhaseType: _of_fits.of_model,
    DiscretePhaseType: _of_fits.of_model,
    TransformedPhaseType: _of_fits.of_transformed,
    CompoundPoisson: _of_fits.of_total,
    RegressionResult: of_regression,
    Measures: _of_judgements.of_measures,
    GoodnessOfFit: _of_judgements.of_test,
    BootstrapResult: _of_judgements.of_bootstrap,
    Queue: _of_queues.of_queue,
    QueueRun: _of_runs.of_run,
    PriorityQueue: _of_runs.of_priority_queue,
    PriorityRun: _of_runs.of_priority_run,
    Plan: of_plan,
    MarkovianArrivalProcess: _of_arrivals.of_process,
    ArrivalFit: _of_arrivals.of_arrival_fit,
    Posterior: _of_queues.of_posterior,
}


def findings_of(result: object) -> Findings:
    for kind, writer in _WRITERS.items():
        if isinstance(result, kind):
            findings: Findings = writer(result)
            return findings
    kinds = ", ".join(kind.__name__ for kind in _WRITERS)
    raise ValueError(f"there is no report on {result!r:.60}. It takes one of: {kinds}.")


def write(findings: Findings, path: FilePath, sources: Sequence[str], command: str | None) -> None:
    write_whole(path, [document(findings, sources, command).encode()])


def save_report(
    result: FitResult
    | Comparison
    | FitTable
    | PhaseType
    | DiscretePhaseType
    | TransformedPhaseType
    | CompoundPoisson
    | RegressionResult
    | Measures
    | GoodnessOfFit
    | BootstrapResult
    | Queue
    | QueueRun
    | PriorityQueue
    | PriorityRun
    | Plan
    | MarkovianArrivalProcess
    | ArrivalFit
    | Posterior,
    path: FilePath,
    *,
    command: str | None = None,
) -> None:
    """Write a result as one HTML file, to keep or to send to a colleague.

    The report gives the answer in plain words, and then plots, tables, warnings and notes. It
    holds no script and loads nothing, so it opens offline. The file is written whole or not at
    all. A plot that would pass a limit is replaced by the reason.

    Parameters
    ----------
    result : object
        What to report on. It may be a distribution, a `CompoundPoisson` total or a
        `MarkovianArrivalProcess`; a `Queue` or a `PriorityQueue`, or a replay or simulation of
        one; or the result of `fit`, `fit_many`, `compare`, `regress`, `judge`, `goodness_of_fit`,
        `bootstrap`, `fit_arrivals`, `plan` or `posterior`.
    path : str or os.PathLike
        The file to write. A file of that name is replaced.
    command : str, optional
        Code or a command line that repeats the result. It is shown in a last section, which by
        default is left out.

    Raises
    ------
    ValueError
        If there is no report on this kind of result.
    ImportError
        If matplotlib, which the extra ``plot`` installs, is missing.
    OSError
        If the file cannot be written.

    See Also
    --------
    phasetype.plots : The report's plots, one by one.

    Examples
    --------
    >>> import phasetype as ph
    >>> from pathlib import Path
    >>> ph.save_report(ph.Queue(0.5, ph.exponential(1)), "queue.html")
    >>> "50% have to wait. The mean wait is 1;" in Path("queue.html").read_text()
    True
    """
    write(findings_of(result), path, (), command)
