"""Scores and times on a folder of traces, beside mapfit's where it is installed.

    python benches/against_mapfit.py FOLDER [--family hyper-erlang] [--skip-mapfit]

FOLDER holds the traces and targets.csv. Times cover the fit alone, from values in memory: ours is
the median of five runs, and mapfit's is one run of cf1(8) or herlang(8) on one core.
"""

import argparse
import csv
import math
import statistics
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import phasetype as ph

import peers

#: mapfit's model, and the columns of targets.csv that the family must reach.
RIVALS = {
    "acyclic": ("cf1", ("mapfit_acyclic", "mapfit_hyper_erlang")),
    "hyper-erlang": ("herlang", ("mapfit_hyper_erlang",)),
}


def seconds(values, phases, family, threads):
    call = partial(ph.fit, values, phases, family, threads=threads)
    return statistics.median(timeit.repeat(call, number=1, repeat=5))


def mapfit_seconds(model, values):
    try:
        return peers.fit("mapfit", model, values, 8).seconds
    except RuntimeError:
        return math.nan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--family", choices=RIVALS, default="acyclic")
    parser.add_argument("--skip-mapfit", action="store_true")
    arguments = parser.parse_args()
    family, (rival, columns) = arguments.family, RIVALS[arguments.family]
    with_mapfit = not arguments.skip_mapfit and peers.installed("mapfit")
    if not with_mapfit:
        print("mapfit is skipped or not installed: its scores come from targets.csv, untimed.")
    with (arguments.folder / "targets.csv").open() as file:
        targets = list(csv.DictReader(file))
    warnings.simplefilter("ignore", ph.FitWarning)

    print("trace       phases  per value   - mapfit  - best known    ms  1 thread  mapfit s  ratio")
    margins, ratios = {}, []
    for row in targets:
        path, phases = arguments.folder / f"{row['trace']}.txt", int(row["phases"])
        values = np.loadtxt(path)
        score = ph.fit(values, phases, family).loglik / values.size
        peer = max(float(row[name] or "-inf") for name in columns)
        margin = (score - peer, score - float(row["best_known_acyclic"]))
        margins.setdefault(phases, []).append(margin)
        ours, alone = (seconds(values, phases, family, threads) for threads in (None, 1))
        line = f"{row['trace']:12}{phases:3}{score:14.8f}{margin[0]:+11.1e}{margin[1]:+14.1e}"
        line += f"{1e3 * ours:6.1f}{1e3 * alone:10.1f}"
        if with_mapfit and phases == 8:
            theirs = mapfit_seconds(rival, values)
            line += "     fails" if math.isnan(theirs) else f"{theirs:10.2f}{theirs / ours:7.0f}"
            ratios += [] if math.isnan(theirs) else [(theirs / ours, theirs / alone)]
        print(line, flush=True)

    for phases, rows in margins.items():
        over_peer, over_best = np.transpose(rows)
        print(
            f"{phases} phases, of {len(rows)}: {sum(over_peer >= -1e-5)} reach mapfit - 1e-5 "
            f"(worst {over_peer.min():+.1e}); {sum(over_best >= -1e-3)} are within 1e-3 of "
            f"the best acyclic fit (worst {over_best.min():+.1e}); {sum(over_best > 1e-5)} beat it"
        )
    for label, column in zip(("all threads", "one thread"), np.transpose(ratios), strict=False):
        mean, least = statistics.geometric_mean(column), column.min()
        print(f"{label}: {mean:.0f} times (geometric mean of {column.size}), {least:.0f} at least")


if __name__ == "__main__":
    main()
