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
from phasetype.fitting import Comparison, FitResult, FitTable, RegressionResult
from phasetype.planning import ArrivalFit, Plan
from phasetype.queues import Queue
from phasetype.report import _of_arrivals, _of_fits, _of_queues
from phasetype.report._findings import Findings
from phasetype.report._html import document
from phasetype.report._of_plans import of_plan
from phasetype.report._of_regressions import of_regression

_WRITERS: Mapping[type, Any] = {
    FitResult: _of_fits.of_fit,
    Comparison: _of_fits.of_comparison,
    FitTable: _of_fits.of_groups,
    PhaseType: _of_fits.of_model,
    DiscretePhaseType: _of_fits.of_model,
    TransformedPhaseType: _of_fits.of_transformed,
    CompoundPoisson: _of_fits.of_total,
    RegressionResult: of_regression,
    Queue: _of_queues.of_queue,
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
    | Queue
    | Plan
    | MarkovianArrivalProcess
    | ArrivalFit
    | Posterior,
    path: FilePath,
    *,
    command: str | None = None,
) -> None:
    """Writes one HTML file that opens offline, whole or not at all. It needs the extra `plot`.

    `command` is shown as the way to repeat the result.
    """
    write(findings_of(result), path, (), command)
