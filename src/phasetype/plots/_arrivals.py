"""Plots of an arrival process, beside the gaps that it describes."""

from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._process import process_in
from phasetype.planning import ArrivalFit, Plan, Workload
from phasetype.plots._canvas import BLUE, GREY, PALE, Axes, canvas, finish, line_style, use_log
from phasetype.traces._in_order import in_order

#: Of a longer trace, the plots show the first so many gaps.
_HEAD = 2**22
_DOTS: Any = {"linestyle": "none", "marker": "o", "markersize": 3.5, "color": GREY}


def _subjects(model: Any, data: Any) -> tuple[MarkovianArrivalProcess | None, Floats | None]:
    process = process_in(model)
    if process is None:
        if data is not None or hasattr(model, "cdf") or hasattr(model, "dist"):
            raise ValueError(
                f"this plot takes an arrival process, its fit, a log or gaps, not {model!r:.60}."
            )
        data = model
    elif data is None and isinstance(model, ArrivalFit):
        return process, model._replays.gaps[:_HEAD]
    if data is None:
        return process, None
    gaps = (data._log.gaps if isinstance(data, Workload | Plan) else in_order(data, "gaps"))[:_HEAD]
    if gaps.size < 3 or not gaps.any():
        raise ValueError("this plot needs three gaps or more, of which one is not zero.")
    return process, gaps


def autocorrelation(model: Any, data: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the correlation of two gaps against the number of arrivals between them.

    It is zero if the gaps between arrivals are independent. It is positive if arrivals come in
    bursts, as short gaps then follow short ones. At long lags, each dot of the data is the mean
    over the lags near it.

    Parameters
    ----------
    model : MarkovianArrivalProcess, ArrivalFit, Workload or array_like
        A process is drawn as a line. A fit is drawn with the gaps that it was fitted to. A log or
        an array of gaps is drawn alone, as dots.
    data : Workload or array_like, optional
        Gaps between arrivals, in their order, to draw beside a process. The plot takes the first
        4,194,304.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `model` is a distribution, or there are fewer than three gaps, or all are zero.

    See Also
    --------
    dispersion : Shows long bursts more clearly.

    Examples
    --------
    >>> import phasetype as ph
    >>> a = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])
    >>> ph.plots.autocorrelation(a, a.rvs(10_000, 0)).get_xlabel()
    'lag, in arrivals'
    """
    process, gaps = _subjects(model, data)
    longest = 1000 if gaps is None else max(gaps.size // 10, 2)
    if process is not None and process.states > 2048:
        longest = min(longest, 30)
    ax, edges = canvas(ax), np.unique(np.geomspace(1, longest + 1, 60).round().astype(int))
    lags = np.sqrt(edges[:-1] * (edges[1:] - 1)).round()
    if gaps is not None:
        centred = gaps / gaps.mean() - 1
        sums = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 << gaps.size.bit_length())) ** 2)
        means = np.add.reduceat(sums[: edges[-1]], edges[:-1]) / np.diff(edges)
        ax.plot(lags, means / max(sums[0], 1e-18), label="the gaps", **_DOTS)
    if process is not None:
        ax.plot(lags, process.autocorrelation(lags), color=BLUE, label="model")
    ax.axhline(0, color=PALE, linewidth=1, zorder=0)
    use_log(ax, "x")
    return finish(ax, "lag, in arrivals", "autocorrelation of gaps", "upper right")


def dispersion(model: Any, data: Any = None, *, ax: Axes | None = None) -> Axes:
    r"""Draw the variance over the mean of the arrivals in a window, against its length.

    This index of dispersion is :math:`\operatorname{Var} N(t) / \operatorname{E} N(t)`, where
    :math:`N(t)` counts the arrivals in a window of length :math:`t`. It is 1 for Poisson arrivals,
    and keeps rising while there are bursts longer than the window. With data, the windows reach a
    tenth of their span.

    Parameters
    ----------
    model : MarkovianArrivalProcess, ArrivalFit, Workload or array_like
        A process is drawn as a line. A fit is drawn with the gaps that it was fitted to. A log or
        an array of gaps is drawn alone, as dots.
    data : Workload or array_like, optional
        Gaps between arrivals, in their order, to draw beside a process. The plot takes the first
        4,194,304.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `model` is a distribution, or there are fewer than three gaps, or all are zero.

    Examples
    --------
    >>> import phasetype as ph
    >>> poisson = ph.superpose(ph.exponential(3))
    >>> print(round(ph.plots.dispersion(poisson).lines[0].get_ydata().max(), 4))
    1.0
    """
    process, gaps = _subjects(model, data)
    unit = float(gaps.mean()) if gaps is not None else 1 / process.rate if process else 1.0
    ax = canvas(ax)
    windows = unit * np.geomspace(0.1, 1e5 if gaps is None else gaps.size / 10, 40)
    if gaps is not None:
        times = np.cumsum(gaps)
        # Starts that share no period with a log's clock.
        places = np.sort(np.arange(1, 50_000) * (5**0.5 - 1) / 2 % 1)
        starts = (places * (times[-1] - t) for t in windows)
        counts = (
            np.diff(times.searchsorted([x, x + t]), axis=0)
            for x, t in zip(starts, windows, strict=True)
        )
        ax.plot(windows, [n.var() / max(n.mean(), 1e-9) for n in counts], label="the gaps", **_DOTS)
    if process is not None:
        ax.plot(windows, process.dispersion(windows), color=BLUE, label="model")
    ax.axhline(1, color=GREY, linewidth=1, linestyle=":", label="Poisson arrivals")
    use_log(ax, "x")
    use_log(ax, "y")
    return finish(ax, "length of the window", "variance over mean of the count", "upper left")


def model_against_replay(fit: ArrivalFit, ax: Axes | None) -> Axes:
    """The waits of its table."""
    ax, rows = canvas(ax), fit.table
    loads, drawn = [row["load"] for row in rows], False
    for index, (name, label) in enumerate([("p99", "99% wait less"), ("mean", "mean")]):
        model, replay = (
            [row[f"{side}_{name}"] or np.nan for row in rows] for side in ("model", "replay")
        )
        style, drawn = line_style(index), drawn or not np.isnan([model, replay]).all()
        ax.plot(loads, model, label=label, **style)
        ax.plot(loads, replay, **_DOTS | {"color": style["color"], "markersize": 4.5})
    ax.plot([], [], label="replay", **_DOTS)
    if fit.trusted_loads is not None:
        ax.axvspan(*fit.trusted_loads, color=PALE, alpha=0.3, linewidth=0, label="loads to trust")
    if drawn:
        use_log(ax, "y")
    ax.set_xlim(0, 1)
    return finish(ax, "load", "waiting time", "upper left")
