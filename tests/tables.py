"""What the tests of files share."""

import io
import json
import warnings

import pyarrow as pa
import pyarrow.parquet as pq

import phasetype as ph


def file(content):
    stream = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    stream.name = "t.csv"
    return stream


def read(content, *column, **options):
    return ph.read_trace(file(content), *column, **options).values.tolist()


def read_noting(content, *column, **options):
    """The trace, and the text of all its warnings."""
    trace = ph.open_trace(file(content), *column, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ph.TraceWarning)
        return trace.read(), " ".join(trace.warnings)


def saved(columns, kind):
    """A table's bytes. None is an empty cell."""
    rows = list(zip(*columns.values(), strict=True))
    stream = io.BytesIO()
    if kind == "parquet":
        pq.write_table(pa.table(columns), stream)
    elif kind == "xlsx":
        import openpyxl

        book = openpyxl.Workbook()
        for row in [list(columns), *rows]:
            book.active.append(row)
        book.save(stream)
    elif kind == "jsonl":
        lines = (json.dumps(dict(zip(columns, row, strict=True)), default=str) for row in rows)
        stream.write("\n".join(lines).encode())
    else:
        cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
        stream.write("\n".join(map(",".join, [columns, *cells])).encode())
    return stream.getvalue()


FORMATS = "csv", "jsonl", "parquet", "xlsx"
