"""An arrival process as text and as JSON."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._text import Section, amount, figure, joined
from phasetype.distributions._generator_matrix import MAX_DENSE

if TYPE_CHECKING:
    from phasetype.arrivals._process import MarkovianArrivalProcess

_LAGS = (1, 10, 100, 1000)
#: In mean gaps.
_WINDOWS = (1, 10, 100, 1000, 10_000)
_MAX_PRINTED_STATES = 8


def states(process: MarkovianArrivalProcess) -> str:
    count = process.states
    return amount(count, "state") if count < 10**15 else f"over 1e{int(math.log10(count))} states"


def form(process: MarkovianArrivalProcess) -> str:
    streams = len(process._given)
    return (
        states(process)
        + f" in {streams:,} streams" * (streams > 1)
        + f", rate {figure(process.rate)}"
    )


def figures(process: MarkovianArrivalProcess) -> dict[str, Any]:
    """Those that would take long are left out."""
    report: dict[str, Any] = {"states": process.states, "rate": process.rate}
    if process.states <= MAX_DENSE:
        values = process.autocorrelation(_LAGS).tolist()
        report["scv"] = process.gaps.scv()
        report["autocorrelation"] = dict(zip(map(str, _LAGS), values, strict=True))
    if max(stream.states for stream in process._given) <= MAX_DENSE:
        windows = np.divide(_WINDOWS, process.rate)
        pairs = zip(windows.tolist(), process.dispersion(windows).tolist(), strict=True)
        report["dispersion"] = [{"window": t, "value": value} for t, value in pairs]
    return report


def sections(process: MarkovianArrivalProcess) -> list[Section]:
    report = figures(process)
    rows = [["rate", figure(process.rate)], ["mean gap", figure(1 / process.rate)]]
    rows += [["squared CV of a gap", figure(report["scv"])]] if "scv" in report else []
    rows += [
        [f"autocorrelation at lag {lag}", figure(round(value, 12) + 0)]
        for lag, value in report.get("autocorrelation", {}).items()
    ]
    rows += [
        [f"dispersion in a window of {figure(each['window'])}", figure(each["value"])]
        for each in report.get("dispersion", [])
    ]
    tables = [Section("", rows, has_header=False)]
    for name in ("D0", "D1") if process.states <= _MAX_PRINTED_STATES else ():
        matrix = [
            [str(i), *(f"{x:.4g}" for x in row)] for i, row in enumerate(getattr(process, name))
        ]
        tables.append(Section("", [[name, *map(str, range(process.states))], *matrix]))
    return tables


def as_text(process: MarkovianArrivalProcess) -> str:
    return joined(f"Markovian arrival process: {form(process)}", *sections(process))
