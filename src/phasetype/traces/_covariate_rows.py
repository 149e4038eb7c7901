"""A trace with further columns of its rows. Rows that the reading drops leave all of them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype.traces._io._formats import table_of
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._rows import Rows, chunk_of
from phasetype.traces._reading_options import COVARIATE, RegressionReadingOptions
from phasetype.traces._trace import Trace
from phasetype.traces._trace_file import TraceFile


def read_with_covariates(
    trace: TraceFile, names: Sequence[str], threads: int
) -> tuple[list[Trace], dict[str, NDArray[Any]], NDArray[Any]]:
    """Columns of numbers stay numbers, unless named as C(name). The others become words.

    The last array has each row's group, if the trace is grouped.
    """
    if trace._reading.cumulative:
        raise ValueError("`cumulative=True` makes each row a bucket, so leave out `covariates`.")
    found = [re.fullmatch(r"C\((.+)\)", name) for name in names]
    plain = [name if match is None else match[1] for name, match in zip(names, found, strict=True)]
    for name in {name for name in plain if plain.count(name) > 1}:
        raise ValueError(f"`covariates` names {name!r:.60} twice. Leave one out.")
    beside = tuple(zip(plain, map(bool, found), strict=True))
    reading = RegressionReadingOptions(**vars(trace._reading), beside=beside)
    tally, parts, groups = Tally(), [], [np.empty(0, object)]
    columns: dict[str, list[NDArray[Any]]] = {name: [] for name in plain}
    for file in trace._inputs:
        with file.opened() as stream:
            rows = Rows(table_of(stream, reading), reading, tally)
            for values in rows.read(threads):
                if (places := values.pop("by", None)) is not None:
                    groups.append(np.array(rows.labels, object)[places.astype(np.intp)])
                parts.append(Trace._of(chunk_of(values, reading)))
                for index, (name, column) in enumerate(columns.items()):
                    cells = values[role := f"{COVARIATE}{index}"]
                    if (codes := getattr(rows.converter(role), "codes", None)) is not None:
                        cells = np.array(list(codes), object)[cells.astype(np.intp)]
                    if column and (column[0].dtype == object) != (cells.dtype == object):
                        raise ValueError(
                            f"{file.name} and the files before it differ in whether {name!r:.60} "
                            f"holds numbers. If it is a category, name it as C({name})."
                        )
                    column.append(cells)
    trace._report(tally, bool(parts))
    whole = {name: np.concatenate(column) for name, column in columns.items()}
    return parts, whole, np.concatenate(groups)
