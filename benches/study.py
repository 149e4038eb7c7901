"""Compares fitting methods as chapter V of Pérez 2006 does, and their cost (docs/study.md).

    python benches/study.py [TRACES ...] [--fitters mine.py] [--out build/study]

TRACES are files of durations, or folders of them, beside the eleven generated traces.
"""

import argparse
import fnmatch
import warnings
from pathlib import Path

import phasetype as ph

from comparison import conclusions, curves, fitters, pictures, runs, tables, traces


def arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("traces", nargs="*", type=Path)
    add("--fitters", type=Path, help="a Python file, whose public functions are fitters too")
    add("--out", type=Path, default=Path("build/study"), help="the folder for the results")
    add("--only", nargs="+", metavar="NAME", help="run these fitters, such as 'mapfit:*'")
    add("--phases", nargs="+", type=int, default=[2, 4, 8])
    add("--limit", type=float, default=20, help="seconds after which a fit is stopped")
    add("--largest", type=float, default=1e9, help="values in the cost curves; 0 leaves them out")
    add("--seed", type=int, default=0, help="of the generated traces")
    add("--resume", action="store_true", help="keep the results that the folder already has")
    return parser, parser.parse_args()


def chosen(parser, asked):
    known = fitters.ours() | fitters.reference() | fitters.of_peers(asked.only or "*")
    known |= fitters.from_file(asked.fitters) if asked.fitters else {}
    for pattern in asked.only or ():
        if not fnmatch.filter(known, pattern):
            parser.error(f"no fitter is called {pattern}. They are: {', '.join(known)}")
    return {name: known[name] for p in asked.only or "*" for name in fnmatch.filter(known, p)}


def main():
    parser, asked = arguments()
    warnings.simplefilter("ignore", ph.FitWarning)
    methods = chosen(parser, asked)
    try:
        data = traces.generated(asked.seed) | traces.read(asked.traces)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    asked.out.mkdir(parents=True, exist_ok=True)

    fits = runs.Results(asked.out / "fits.csv", runs.FIT_KEYS, runs.FIT_FIELDS, asked.resume)
    for name, fitter in methods.items():
        print(f"Fitting by {name}", flush=True)
        runs.fit_all(name, fitter, data, asked.phases, asked.limit, fits)
    costs = runs.Results(asked.out / "costs.csv", curves.KEYS, curves.FIELDS, asked.resume)
    if asked.largest:
        curves.measure(methods, asked.largest, asked.limit, costs)

    findings = conclusions.of(fits.rows)
    (asked.out / "tables.md").write_text(findings + tables.of(fits.rows, costs.rows))
    pictures.draw(fits.rows, costs.rows, asked.out)
    print(f"\n{findings}The CSV files, tables.md and the plots are in {asked.out}.")


if __name__ == "__main__":
    main()
