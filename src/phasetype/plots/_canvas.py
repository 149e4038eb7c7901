"""What all plots share: their axes, colours and labels."""

from typing import TYPE_CHECKING, Any

from phasetype._extras import extra
from phasetype._text import printable

if TYPE_CHECKING:
    import matplotlib.axes

type Axes = "matplotlib.axes.Axes"

#: Okabe and Ito's, which stay apart for the colour-blind.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("--", "-.", ":", (0, (7, 2)), (0, (2, 2)))
BLUE, ORANGE, GREY, PALE = _COLOURS[0], _COLOURS[1], "#555555", "#cfcfcf"
_MAX_LABEL, _MAX_INSIDE = 32, 4


def canvas(ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = extra("matplotlib.pyplot", "plot", "Plotting").subplots(layout="constrained")
    assert ax is not None
    return ax


def line_style(index: int, count: int = 1) -> dict[str, Any]:
    """Fits often coincide, so each of `count` curves is thinner than the one that it may hide."""
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[(index - 1) % len(_DASHES)] if index else "-",
        "linewidth": 1.5 if count == 1 else 2.6 - 1.4 * index / (count - 1),
    }


def finish(ax: Axes, x_label: str, y_label: str, place: Any = "best") -> Axes:
    """Labels the axes, and puts a legend at `place`; or above them, if it is long."""
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        layout: dict[str, Any] = {"loc": place, "framealpha": 0.85}
        if len(handles) > _MAX_INSIDE:
            layout = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}
            layout |= {"ncols": 2, "labelspacing": 0.2, "columnspacing": 1, "borderaxespad": 0}
        legend = ax.legend(handles, labels, fontsize="small", **layout)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a name may hold dollar signs
    return ax


def label_of(name: str) -> str:
    """A user's name, as one short line. Matplotlib hides labels that start with an underscore."""
    text = printable(name)
    text = text if len(text) <= _MAX_LABEL else text[: _MAX_LABEL - 1] + "…"
    return " " + text if text.startswith("_") else text


def whole_ticks(ax: Axes) -> None:
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def use_log(ax: Axes, axis: str) -> None:
    """A log axis whose labels do not run into each other when it spans little."""
    from matplotlib import ticker

    ax.set(**{f"{axis}scale": "log"})
    line = getattr(ax, f"{axis}axis")

    def label(value: float, _: object) -> str:
        low, high = line.get_view_interval()
        digits = (
            "23456789"
            if high < 3 * low
            else "2357"
            if high < 10 * low
            else "25"
            if high < 30 * low
            else ""
        )
        return (
            f"{value:g}".replace("e+0", "e").replace("e-0", "e-")
            if f"{value:e}"[0] in digits
            else ""
        )

    line.set_minor_formatter(ticker.FuncFormatter(label))
