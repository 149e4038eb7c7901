"""Fits from CSV and Parquet, against pyarrow's own batched read: python benches/files.py [ROWS].

Each run is a fresh process, so that its peak memory is its own. Times leave out the imports.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

import phasetype as ph

from memory import peak_megabytes

BATCH = 10**6


def write(path, rows):
    """Three columns. A million random rows repeat, since writing is slower than reading."""
    rng = np.random.default_rng(0)
    columns = {
        "id": np.arange(BATCH),
        "seconds": rng.lognormal(size=BATCH).round(6),
        "status": rng.choice([200, 404, 500], BATCH),
    }
    table = pa.table(columns)
    if path.suffix == ".parquet":
        with parquet.ParquetWriter(path, table.schema, use_dictionary=["status"]) as writer:
            for _ in range(rows // BATCH):
                writer.write_table(table)
        return
    csv.write_csv(table, path)
    body = path.read_bytes().partition(b"\n")[2]
    with path.open("ab") as file:
        file.writelines([body] * (rows // BATCH - 1))


def pyarrow_read(path):
    if path.endswith(".parquet"):
        batches = parquet.ParquetFile(path).iter_batches(columns=["seconds"])
    else:
        batches = csv.open_csv(
            path, convert_options=csv.ConvertOptions(include_columns=["seconds"])
        )
    return sum(batch.num_rows for batch in batches)


def fit(path):
    return ph.fit(ph.open_trace(path, "seconds"), 8).n


def child(name, path):
    import pyarrow.compute  # noqa: F401

    start, cpu = time.perf_counter(), time.process_time()
    rows = {"pyarrow": pyarrow_read, "fit": fit}[name](path)
    seconds = time.perf_counter() - start, time.process_time() - cpu
    print(json.dumps([*seconds, peak_megabytes(), rows]))


def measure(path, rows):
    runs = {"pyarrow": [], "fit": []}
    for _ in range(3):  # in turns, so that a noisy moment hits both alike
        for name, results in runs.items():
            command = [sys.executable, __file__, name, path]
            results.append(json.loads(subprocess.check_output(command)))
            assert results[-1][3] == rows
    own, cpu, _, _ = np.min(runs["fit"], axis=0)
    peer, peer_cpu, _, _ = np.min(runs["pyarrow"], axis=0)
    peak = np.max(runs["fit"], axis=0)[2]
    print(
        f"{path.suffix:9}{rows:12,} rows: fit {own:5.2f} s, pyarrow {peer:5.2f} s, ratio "
        f"{own / peer:.2f} (CPU {cpu / peer_cpu:.2f}); peak {peak:.0f} MB",
        flush=True,
    )
    return peak


def blank_lines(lines=10**7):
    """Three rows above empty lines, against as many values."""
    seconds = {}
    for name, text in ("values", "1.5\n" * lines), ("blanks", "1\n2\n3\n" + "\n" * lines):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "trace.txt")).write_text(text)
            start = time.process_time()
            ph.summarize(path)
            seconds[name] = time.process_time() - start
    print(
        f"{lines:,} empty lines take {seconds['blanks']:.2f} s of CPU, and as many values "
        f"{seconds['values']:.2f} s"
    )


def main(rows):
    blank_lines()
    for suffix in ".csv", ".parquet":
        peaks = []
        for size in rows // 10, rows:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "trace" + suffix)
                write(path, size)
                peaks.append(measure(path, size))
        print(f"{suffix:9}peak memory at ten times the rows: {peaks[1] / peaks[0]:.2f} times")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        child(*sys.argv[1:])
    else:
        main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**8)
