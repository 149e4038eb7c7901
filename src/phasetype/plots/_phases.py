"""The phase diagram."""

from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import TransformedPhaseType
from phasetype.distributions._model import require_model
from phasetype.plots._canvas import BLUE, GREY, ORANGE, Axes, canvas
from phasetype.plots._scene import Single

_MAX_NODES, _MAX_ARCS, _MAX_CELLS = 12, 20, 1000


class _Graph(NamedTuple):
    names: list[str]
    starts: Floats
    jumps: Floats
    exits: Floats


def phase_diagram(model: Single, *, ax: Axes | None = None) -> Axes:
    """Draw a model's phases, with their start probabilities and rates.

    Each phase is a node. Arrows from above give the probability of starting in a phase, arrows
    between nodes the rates of jumps, and arrows downwards the rates at which the duration ends. A
    discrete model has probabilities in place of rates.

    A model with over 12 phases, or over 20 jumps other than to the next phase, is drawn as a
    coloured matrix. A large Erlang or hyper-Erlang distribution gets one node for each branch.

    Parameters
    ----------
    model : FitResult, PhaseType, DiscretePhaseType or TransformedPhaseType
        Of a transformed model, the plot shows the phases of its base.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that it drew on.

    Raises
    ------
    ValueError
        If `model` is not a phase-type distribution or its fit.
    LimitError
        If it has over 1,000 phases, and is not an Erlang or hyper-Erlang distribution.

    Examples
    --------
    >>> import phasetype as ph
    >>> ph.plots.phase_diagram(ph.coxian([3, 1], [0.5], mass_at_zero=0.2)).get_xlabel()
    'phases; mass at zero: 0.2'
    """
    dist: Any = getattr(model, "dist", model)
    clock = [f"they describe {dist._formula()}"] if isinstance(dist, TransformedPhaseType) else []
    dist = dist.base if clock else dist
    require_model(dist, "the model")
    graph, ax = _graph(dist), canvas(ax)
    noun = "probability" if dist._DISCRETE else "rate"
    arcs = np.count_nonzero(graph.jumps - np.diag(np.diag(graph.jumps, 1), 1))
    if len(graph.names) > _MAX_NODES or arcs > _MAX_ARCS:
        return _draw_matrix(ax, graph, noun)
    _draw_graph(ax, graph, noun)
    remarks = [f"mass at zero: {dist.mass_at_zero:.3g}"] * (dist.mass_at_zero > 0)
    remarks += ["a node holds so many stages in a row"] * graph.names[0].startswith(
        "\N{MULTIPLICATION SIGN}"
    )
    remarks += ["otherwise a phase lasts another step"] * dist._DISCRETE
    ax.set_xlabel("\n".join(["; ".join(["phases", *remarks]), *clock]), fontsize="small")
    return ax


def _graph(dist: Any) -> _Graph:
    if dist.phases > _MAX_NODES and dist.family in ("erlang", "hyper_erlang"):
        params = dist.params
        shapes, rates = (
            np.atleast_1d(params.get(f"{name}s", params.get(name))) for name in ("shape", "rate")
        )
        names = [f"\N{MULTIPLICATION SIGN}{shape}" for shape in shapes]
        return _Graph(names, params.get("weights", np.ones(1)), np.zeros((rates.size,) * 2), rates)
    if dist.phases > _MAX_CELLS:
        raise LimitError(
            f"the model has {dist.phases:,} phases, and a diagram shows {_MAX_CELLS:,} at most."
        )
    T = dist.T if isinstance(dist.T, np.ndarray) else dist.T.toarray()
    # An exit at the rounding of its row is noise to a reader.
    exits = np.where(dist.exits > 1e-15 * np.abs(T).max(axis=1), dist.exits, 0)
    return _Graph(
        [str(i + 1) for i in range(dist.phases)], dist.alpha, T - np.diag(np.diag(T)), exits
    )


def _number(value: float) -> str:
    return (
        f"{value:.3g}"
        if 0.01 <= value < 999
        else f"{value:.1e}".replace("e-0", "e-").replace("e+0", "e")
    )


def _draw_graph(ax: Axes, graph: _Graph, noun: str) -> None:
    """The nodes lie in a row. Jumps forwards arch above it, and jumps backwards below."""
    count = len(graph.names)
    size = 9 if count <= 6 else 7.5 if count <= 9 else 6
    radius = size * (1.2 if max(map(len, graph.names)) < 3 else 1.9)
    sources, targets = np.nonzero(graph.jumps)
    strides = targets - sources
    top, bottom = int(strides.max(initial=1)) + 0.7, int(strides.min(initial=-1)) - 0.7

    def arrow(
        start: tuple[float, float], end: tuple[float, float], colour: str, gaps: tuple[float, float]
    ) -> None:
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": gaps[0], "shrinkB": gaps[1]}
        ax.annotate("", end, start, arrowprops=style, zorder=2)

    def write(x: float, y: float, value: float, colour: str, side: str = "center") -> None:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
        ax.text(
            x, y, _number(value), color=colour, size=size, ha="center", va=side, bbox=box, zorder=4
        )

    for i, name in enumerate(graph.names):
        ax.text(i, 0, name, size=size, ha="center", va="center", zorder=6)
        if graph.starts[i] > 0:
            arrow((i, top), (i, 0), BLUE, (3, radius))
            write(i, top, graph.starts[i], BLUE, "bottom")
        if graph.exits[i] > 0:
            arrow((i, 0), (i, bottom), ORANGE, (radius, 4))
            write(i, bottom, graph.exits[i], ORANGE, "top")
    for i, j in zip(sources.tolist(), targets.tolist(), strict=True):
        if j == i + 1:
            arrow((i, 0), (j, 0), GREY, (radius, radius))
            write(
                i + 0.5,
                0.09 * (top - bottom) * (1 if count > 4 else 0.4),
                graph.jumps[i, j],
                GREY,
                "bottom",
            )
            continue
        along = np.linspace(0, 1, 41)
        x, y = i + (j - i) * along, (j - i) * 4 * along * (1 - along)
        ax.plot(x, y, color=GREY, linewidth=0.9, zorder=1)
        arrow((x[29], y[29]), (x[32], y[32]), GREY, (0, 0))
        write(x[20], y[20], graph.jumps[i, j], GREY)
    ax.plot(
        range(count),
        np.zeros(count),
        "o",
        markersize=2 * radius,
        color=GREY,
        markerfacecolor="white",
        zorder=5,
    )
    margin = 0.1 * (top - bottom)
    ax.set(xlim=(-0.6, count - 0.4), ylim=(bottom - margin, top + margin), xticks=[])
    ax.set_yticks(
        [top, 0, bottom], ["start\nprobability", f"jump\n{noun}", f"exit\n{noun}"], size="small"
    )
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _draw_matrix(ax: Axes, graph: _Graph, noun: str) -> Axes:
    count = len(graph.names)
    cells = np.ma.masked_equal(np.column_stack([graph.jumps, graph.exits]), 0)
    extent = 0.5, count + 1.5, count + 0.5, 0.5
    image = ax.imshow(cells, norm="log", extent=extent, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=noun)
    ax.axvline(count + 0.5, color=GREY, linewidth=0.8)
    ticks = list(range(1, count + 1 - count // 8, 1 + count // 10))
    ax.set_xticks([*ticks, count + 1], [*map(str, ticks), "exit"])
    ax.set(yticks=ticks, xlabel="to phase", ylabel="from phase")
    return ax
