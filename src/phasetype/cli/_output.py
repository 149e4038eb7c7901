"""Where a command's result goes: to --output, to --report, and to standard output."""

import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from phasetype import TraceFile
from phasetype.cli._flag_spelling import with_flags
from phasetype.cli._printing import print_json, print_text
from phasetype.cli._reading_flags import counts
from phasetype.traces._io._input import Input
lazy from phasetype.report._findings import Findings
lazy from phasetype.report._picture import require_plots
lazy from phasetype.report._save import write


def check_place(output: Path) -> None:
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the name of a file.")
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist, so nothing can be saved.")


def check_output(
    output: Path | None, source: Path | TraceFile | None, noun: str, flag: str = "--output"
) -> None:
    """Refuses before the work, which may be long, what saving would refuse or regret after it."""
    if output is None:
        return
    try:
        check_place(output)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None
    if source is not None:
        files = source._inputs if isinstance(source, TraceFile) else [Input(str(source), noun)]
        if any(file.is_at(output) for file in files):
            raise ValueError(f"{flag}: {output} is the {noun} itself. Save under another name.")


def check_report(
    report: Path | None, output: Path | None, *inputs: Path | TraceFile | None
) -> None:
    if report is None:
        return
    require_plots()
    for source in inputs:
        check_output(report, source, "input", "--report")
    if output is not None and output.resolve() == report.resolve():
        raise ValueError(f"--report and --output are both {report}. Give each a file of its own.")


def write_report(
    path: Path,
    findings: Findings,
    inputs: Sequence[Path | TraceFile | None],
    prefixes: Sequence[str] = (),
) -> None:
    """With what the reader had to say of each input, whose flags have `prefixes`."""
    warnings = [
        with_flags(text, prefix)
        for source, prefix in zip_longest(inputs, prefixes)
        if isinstance(source, TraceFile)
        for text in source.warnings
    ]
    findings = replace(findings, warnings=[*warnings, *findings.warnings])
    names = [each._name if isinstance(each, TraceFile) else str(each) for each in inputs if each]
    command = shlex.join(["phasetype", *sys.argv[1:]])
    write(findings.reworded(with_flags), path, [f"From {' and '.join(names)}"], command)


class Destinations(NamedTuple):
    """What a command that reads one trace was asked to do with its result."""

    trace: TraceFile
    output: Path | None
    report: Path | None
    as_json: bool

    def check(self, *other_inputs: Path | None) -> None:
        check_output(self.output, self.trace, "trace")
        check_report(self.report, self.output, self.trace, *other_inputs)

    def save(self, save: Callable[[Path], object]) -> None:
        if self.output is not None:
            save(self.output)

    def show(
        self,
        findings: Callable[[], Findings],
        document: Callable[[], dict[str, Any]],
        text: Callable[[], str],
    ) -> None:
        """Writes the report, and prints the JSON or the text. It makes only what is asked for."""
        if self.report is not None:
            write_report(self.report, findings(), [self.trace])
        if self.as_json:
            print_json(document() | counts(self.trace))
        else:
            print_text(text())
