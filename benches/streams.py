"""One fit of many values, streamed and on a local Dask cluster: python benches/streams.py [N]."""

import sys
import tempfile
import time
from pathlib import Path

import dask
import dask.array
import numpy as np
from distributed import Client, LocalCluster

import phasetype as ph

from memory import peak_megabytes

CHUNK = 2_000_000


def chunk(number):
    rng = np.random.default_rng(number)
    return rng.exponential(size=CHUNK) * rng.choice([1, 10.0], CHUNK)


def as_dask_array(chunks):
    parts = (dask.delayed(chunk)(number) for number in range(chunks))
    return dask.array.concatenate([dask.array.from_delayed(p, (CHUNK,), float) for p in parts])


def report(name, source, peak):
    start = time.perf_counter()
    summary = ph.summarize(source)
    fit = ph.fit(summary, 8)
    seconds = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        summary.save(path := Path(folder, "summary.json"))
        size = path.stat().st_size
    print(
        f"{name:9}{fit.n:14,} values {seconds:6.1f} s, peak {peak():4.0f} MB, summary "
        f"{size / 1e3:.0f} kB, log-likelihood per value {fit.loglik / fit.n:.12f}",
        flush=True,
    )
    return fit


def main(chunks):
    print("The times include drawing the values. On Dask, the peak is that of the largest worker.")
    for count in chunks // 10, chunks:
        streamed = report("streamed", map(chunk, range(count)), peak_megabytes)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback)
    with cluster, Client(cluster) as client:
        for count in chunks // 10, chunks:
            values = as_dask_array(count)
            spread = report("Dask", values, lambda: max(client.run(peak_megabytes).values()))
    gap = abs(spread.loglik - streamed.loglik) / spread.n
    print(f"difference in log-likelihood per value: {gap:.1e}")


if __name__ == "__main__":
    main(int(float(sys.argv[1]) if len(sys.argv) > 1 else 1e9) // CHUNK)
