"""The option --report."""

import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from phasetype import TraceFile
from phasetype.cli._output import check_output
from phasetype.report._findings import Findings
from phasetype.report._picture import require_plots
from phasetype.report._save import write

Report = Annotated[Path | None, Option(help="Also write a report to this HTML file.")]


def check_report(
    report: Path | None, output: Path | None, *inputs: Path | TraceFile | None
) -> None:
    if report is None:
        return
    require_plots()
    for source in filter(None, inputs):
        check_output(report, source, "input")
    if output is not None and output.resolve() == report.resolve():
        raise ValueError(f"--report and --output are both {report}. Give each a file of its own.")


def write_report(path: Path, findings: Findings, inputs: Sequence[Path | TraceFile | None]) -> None:
    """With what the reader of a file had to say, and the command line."""
    traces = [source for source in inputs if isinstance(source, TraceFile)]
    warnings = [*(text for trace in traces for text in trace.warnings), *findings.warnings]
    names = [each._name if isinstance(each, TraceFile) else str(each) for each in inputs if each]
    command = shlex.join(["phasetype", *sys.argv[1:]])
    write(replace(findings, warnings=warnings), path, [f"From {' and '.join(names)}"], command)
