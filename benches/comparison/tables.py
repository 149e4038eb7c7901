"""The results as Markdown tables."""

import math

from comparison.curves import AXES
from comparison.runs import STOPPED

#: A title, a row's figure, and its format.
MEASURES = {
    "loglik": ("log-likelihood per value", lambda row: row["loglik"] / row["n"], ".5f"),
    "area": ("area between the cdfs, over the mean", lambda row: row["area"] / row["mean"], ".4f"),
    "e1": ("relative error of the mean", lambda row: row["e1"], ".0e"),
    "e2": ("relative error of the second moment", lambda row: row["e2"], ".1e"),
    "e3": ("relative error of the third moment", lambda row: row["e3"], ".1e"),
    "phases": ("phases", lambda row: row["phases"], ".0f"),
    "seconds": ("seconds", lambda row: row["seconds"], ".2g"),
    "megabytes": ("peak memory beyond the data, in MB", lambda row: row["megabytes"], ".1f"),
}


def distinct(rows, key):
    return list(dict.fromkeys(row[key] for row in rows))


def by_size(rows):
    """A heading, and the rows under it."""
    for asked in sorted(distinct(rows, "asked")):
        heading = f"{asked:.0f} phases" if asked else "moment matchers"
        yield heading, [row for row in rows if row["asked"] == asked]


def grid(rows, across, cell):
    """The fitters, the values of `across`, and `cell` of the row for each pair or of None."""
    fitters, columns = distinct(rows, "fitter"), distinct(rows, across)
    found = {(row["fitter"], row[across]): row for row in rows}
    return fitters, columns, [[cell(found.get((f, c))) for c in columns] for f in fitters]


def failure_of(row):
    return "" if row is None else STOPPED if row["failure"].startswith(STOPPED) else "fails"


def markdown(header, lines):
    rows = [header, ["---"] * len(header), *lines]
    return "".join("| " + " | ".join(row) + " |\n" for row in rows) + "\n"


def _table(rows, across, figure, form):
    def cell(row):
        if row is None or row["failure"]:
            return failure_of(row)
        return "" if math.isnan(figure(row)) else format(figure(row), form)

    fitters, columns, cells = grid(rows, across, cell)
    header = ["", *(f"{c:g}" if across == "x" else c for c in columns)]
    return markdown(header, [[name, *line] for name, line in zip(fitters, cells, strict=True)])


def of(fits, costs):
    parts = []
    for heading, rows in by_size(fits):
        for title, figure, form in MEASURES.values():
            parts += f"## {heading.capitalize()}: {title}\n\n", _table(rows, "trace", figure, form)
    for curve in distinct(costs, "curve"):
        rows = [row for row in costs if row["curve"] == curve]
        for title, figure, form in MEASURES["seconds"], MEASURES["megabytes"]:
            heading = f"## Cost: {title}, against {AXES[curve]}\n\n"
            parts += heading, _table(rows, "x", figure, form)
    return "".join(parts)
