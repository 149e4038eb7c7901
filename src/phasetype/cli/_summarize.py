"""`phasetype summarize`."""

from pathlib import Path
from typing import Annotated

import phasetype as ph
from phasetype._text import figure, finite, table
from phasetype.cli import _options as shared
from phasetype.cli._options import output_option
from phasetype.cli._output import check_output
from phasetype.cli._printing import print_json, print_text
from phasetype.cli._reading_flags import ReadingFlags, counts, reads_files
from phasetype.traces._summary_file import summary_file

_LEVELS = (0.5, 0.9, 0.99, 0.999)


@reads_files
def summarize(
    trace: shared.TracePaths,
    reading: ReadingFlags,
    output: Annotated[
        Path | None,
        output_option("Save the summary to this file, or print it on standard output for -."),
    ] = None,
    as_json: shared.Json = False,
    threads: shared.Threads = None,
) -> None:
    """Reduce traces to one small summary, or merge summaries.

    The command prints the count, the mean and some quantiles. A saved summary is a small file
    that fit takes in place of the trace, so you read a large trace only once. Several machines can
    each summarize their own files, and you can merge what they send.

    Examples:
        # Summarize the claims, and then fit the summary.
        phasetype dataset claims claims.csv
        phasetype summarize claims.csv --column amount -o claims.summary
        phasetype fit claims.summary --phases 4
    """
    data = reading.open(trace)
    is_printed = output == Path("-")
    if not is_printed:
        check_output(output, data, "trace")
    summary = ph.summarize(data, threads=threads)
    if is_printed:
        return print(summary_file(summary).decode(), end="", flush=True)
    if output is not None:
        summary.save(output)
    figures = {"n": summary.n, "zeros": summary.zeros}
    if summary._plain is not None:
        figures |= {name: getattr(summary, name)() for name in ("min", "max", "mean", "std")}
    quantiles = dict(zip(_LEVELS, summary.quantile(_LEVELS).tolist(), strict=True))
    if as_json:
        levels = finite({str(level): value for level, value in quantiles.items()})
        return print_json(finite(figures) | counts(data) | {"quantiles": levels})
    figures |= {f"{100 * level:g}% quantile": value for level, value in quantiles.items()}
    rows = [[name, figure(value)] for name, value in figures.items() if name != "n"]
    print_text(f"{repr(summary)[1:-1]}\n{table(rows)}")
