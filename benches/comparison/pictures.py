"""The results as plots."""

import math

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from comparison.curves import AXES
from comparison.tables import MEASURES, by_size, distinct, failure_of, grid


def _map(ax, rows, figure, norm):
    def cell(row):
        return math.nan if row is None or row["failure"] else figure(row)

    fitters, traces, cells = grid(rows, "trace", cell)
    image = ax.imshow(np.clip(cells, norm.vmin, norm.vmax), "YlOrRd", norm, aspect="auto")
    marks = grid(rows, "trace", lambda row: failure_of(row)[:1] if row and row["failure"] else "")
    for (i, j), mark in np.ndenumerate(marks[2]):
        ax.text(j, i, mark, ha="center", va="center", color="gray")
    ax.set_xticks(range(len(traces)), traces, rotation=45, ha="right", parse_math=False)
    ax.set_yticks(range(len(fitters)), fitters, parse_math=False)
    return image


def _maps(fits, label, figure, low, high):
    groups = list(by_size(fits))
    heights = [len(distinct(rows, "fitter")) + 1 for _, rows in groups]
    size = 5 + 0.3 * len(distinct(fits, "trace")), 2 + 0.2 * sum(heights)
    page = Figure(size, layout="constrained")
    axes = page.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for ax, (heading, rows) in zip(axes, groups, strict=True):
        image = _map(ax, rows, figure, LogNorm(low, high))
        ax.set_title(heading)
    page.colorbar(image, ax=axes, label=label, extend="both", aspect=40)
    page.supxlabel("s: stopped at the time limit; f: fails or refuses", size="small")
    return page


def _curves(costs):
    page = Figure((11, 8), layout="constrained")
    names, lines = distinct(costs, "fitter"), {}
    for ax, (curve, label) in zip(page.subplots(2, 2).flat, AXES.items(), strict=True):
        rows = [row for row in costs if row["curve"] == curve and not row["failure"]]
        for name in distinct(rows, "fitter"):
            points = np.transpose([(r["x"], r["seconds"]) for r in rows if r["fitter"] == name])
            (lines[name],) = ax.loglog(*points, "o-", color=f"C{names.index(name)}")
        if rows and curve in ("phases", "threads"):
            ticks = distinct(rows, "x")
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.set_xticks([], minor=True)
        if rows and curve == "threads":
            ax.set(yscale="linear", ylim=(0, 1.1 * max(row["seconds"] for row in rows)))
        ax.set(xlabel=label, ylabel="seconds")
        ax.grid(alpha=0.3)
    page.legend(lines.values(), lines, loc="outside upper center", ncols=4)
    page.supxlabel("A curve ends where its fitter passes the time limit, or fails.", size="small")
    return page


def draw(fits, costs, folder):
    best = {}
    for row in (row for row in fits if not row["failure"]):
        key = row["trace"], row["asked"]
        best[key] = max(best.get(key, -math.inf), row["loglik"])

    def shortfall(row):
        return (best[row["trace"], row["asked"]] - row["loglik"]) / row["n"]

    maps = {"loglik": ("log-likelihood per value, short of the best in its panel", shortfall)}
    ranges = {"loglik": (1e-6, 1), "area": (3e-3, 1), "e2": (1e-6, 1), "e3": (1e-6, 1)}
    ranges |= {"seconds": (1e-3, 30), "megabytes": (0.1, 100)}
    for name, limits in ranges.items():
        label, figure = maps.get(name) or MEASURES[name][:2]
        _maps(fits, label, figure, *limits).savefig(folder / f"{name}.png", dpi=100)
    if costs:
        _curves(costs).savefig(folder / "costs.png", dpi=100)
