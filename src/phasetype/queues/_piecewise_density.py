"""A density on panels, each of which holds a polynomial through its 16 Gauss-Legendre nodes.

The edges are (panels + 1,) and the values (panels, 16). One table of them gives the density, both
tails and the moments.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from phasetype._checks import Floats
from phasetype.distributions import PhaseType
from phasetype.distributions._mass_at_zero import positive_part

#: A table ends where its tail has fallen by so many e-folds, which is 1e-100.
DEPTH = 230
_ORDER, _TOLERANCE = 16, 1e-12
NODES, WEIGHTS = legendre.leggauss(_ORDER)
#: From a panel's values at the nodes: its Legendre coefficients, and those of its integral from -1.
_SERIES = legendre.legvander(NODES, _ORDER - 1) * WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
_INTEGRAL = legendre.legint(_SERIES, lbnd=-1, axis=1)
#: The same integral at the nodes.
RUNNING = _INTEGRAL @ legendre.legvander(NODES, _ORDER).T


def nodes_between(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """A row of nodes for each panel, and a column of half its width."""
    half = (ends - starts)[:, None] / 2
    return starts[:, None] + half * (1 + NODES), half


def areas_beyond(function: Callable[[Floats], Floats], edges: Floats, t: Floats) -> Floats:
    """The integral from each t on, as far as the last of the `edges` and of the t."""
    # SciPy's tanhsinh integrates each tail anew, which takes 15 times as long for a busy period.
    edges = np.unique(np.append(edges, t))
    nodes, half = nodes_between(edges[:-1], edges[1:])
    areas = (function(nodes) * half) @ WEIGHTS
    beyond: Floats = np.append(np.cumsum(areas[::-1])[::-1], 0)[np.searchsorted(edges, t)]
    return beyond


def roughness(values: Floats) -> Floats:
    """About how far each row's polynomial is from the function behind it."""
    rough: Floats = np.abs(values @ _SERIES[:, -2:]).sum(axis=1)
    return rough


def divided(edges: Floats, pieces: Any) -> Floats:
    """Each panel in so many equal pieces."""
    pieces = np.broadcast_to(pieces, edges.size - 1).astype(np.intp)
    within = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    inner = np.repeat(edges[:-1], pieces) + within * np.repeat(np.diff(edges) / pieces, pieces)
    return np.unique(np.append(inner, edges[-1]))


def spaced(first: float, last: float, ratio: float) -> Floats:
    """From `first` to `last`, each at most `ratio` times the one before."""
    # np.geomspace takes twice as long, and a solver of a millisecond calls this several times.
    steps = (np.log(last) - np.log(first := min(first, last))) / np.log(ratio)
    return np.exp(np.linspace(np.log(first), np.log(last), 2 + int(steps)))


def landmarks(model: PhaseType) -> Floats:
    """Edges from zero on, between which no feature of the model can hide from the nodes."""
    if model.mean() == 0:
        return np.zeros(1)
    _, positive = positive_part(model)
    early = positive.ppf([1e-9, 1e-3, 0.1, 0.5])
    late = positive.isf([0.1, 1e-3, 1e-9, 1e-30, np.exp(-DEPTH)])
    return np.unique(np.concatenate([[0], early, late, spaced(early[0], late[-1], 8)]))


# SciPy's quad and tanhsinh keep no table, and take 140 and 10 times as long for 100 tails. PPoly's
# antiderivative runs from the left, so a tail of 1e-20 comes out as 0.
class PiecewiseDensity:
    """Its upper tail keeps its relative accuracy. It is zero outside its edges."""

    def __init__(self, edges: Floats, values: Floats) -> None:
        """`values` are the density at the nodes, times half the panel's width."""
        self.edges, self.values = edges, values
        self.masses: Floats = values @ WEIGHTS
        self._before = np.append(0, np.cumsum(self.masses))
        self._after = np.append(np.cumsum(self.masses[::-1])[::-1], 0)
        self.total = float(self._after[0])

    @classmethod
    def of(cls, density: Callable[[Floats], Floats], edges: Floats) -> Self:
        """Divides the panels until each is accurate as a share of the tail from it on."""
        nodes, half = nodes_between(edges[:-1], edges[1:])
        table = cls(edges, density(nodes) * half)
        for _ in range(30):
            allowed = _TOLERANCE * table._after[:-1] + np.exp(-DEPTH) * table.total + 1e-305
            is_rough = roughness(table.values) > allowed
            is_rough &= np.diff(table.edges) > 1e-9 * table.edges[1:]
            if not is_rough.any() or is_rough.size > 20_000:
                break
            pieces = np.where(is_rough, 3, 1)
            edges, values = divided(table.edges, pieces), np.repeat(table.values, pieces, axis=0)
            is_new = np.repeat(is_rough, pieces)
            nodes, half = nodes_between(edges[:-1][is_new], edges[1:][is_new])
            values[is_new] = density(nodes) * half
            table = cls(edges, values)
        return table

    @cached_property
    def nodes(self) -> Floats:
        return nodes_between(self.edges[:-1], self.edges[1:])[0]

    def expect(self, at_nodes: Floats) -> float:
        """The integral of the density times a smooth function."""
        return float((self.values * at_nodes).sum(axis=0) @ WEIGHTS)

    def density(self, t: Floats) -> Floats:
        panel, x = self._located(t)
        value = self._summed(self._series, panel, x) / np.diff(self.edges)[panel] * 2
        is_inside = (t >= self.edges[0]) & (t <= self.edges[-1])
        density: Floats = np.where(is_inside, np.maximum(value, 0), 0.0)
        return density

    def lower(self, t: Floats) -> Floats:
        """The mass up to t."""
        panel, x = self._located(t)
        within = np.clip(self._summed(self._rising, panel, x), 0, self.masses[panel])
        mass: Floats = np.where(t > self.edges[0], self._before[panel] + within, 0.0)
        return mass

    def upper(self, t: Floats) -> Floats:
        """The mass beyond t."""
        panel, x = self._located(t)
        within = np.clip(self._summed(self._falling, panel, -x), 0, self.masses[panel])
        inside = np.where(t < self.edges[-1], self._after[panel + 1] + within, 0.0)
        mass: Floats = np.where(t > self.edges[0], inside, self.total)
        return mass

    def bracket(self, mass: Floats, is_upper: Any) -> tuple[Floats, Floats]:
        """The panel in which the upper or the lower tail has this mass."""
        above = self.edges.size - np.searchsorted(self._after[::-1], mass, "right")
        end = np.where(is_upper, above, np.searchsorted(self._before, mass))
        end = np.clip(end, 1, self.edges.size - 1)
        return self.edges[end - 1], self.edges[end]

    @cached_property
    def _series(self) -> Floats:
        series: Floats = self.values @ _SERIES
        return series

    @cached_property
    def _rising(self) -> Floats:
        series: Floats = self.values @ _INTEGRAL
        return series

    @cached_property
    def _falling(self) -> Floats:
        series: Floats = self.values[:, ::-1] @ _INTEGRAL
        return series

    def _located(self, t: Floats) -> tuple[Any, Floats]:
        inside = np.clip(t, self.edges[0], self.edges[-1])
        panel = np.minimum(np.searchsorted(self.edges, inside, "right"), self.edges.size - 1) - 1
        start = self.edges[panel]
        return panel, 2 * ((inside - start) / (self.edges[panel + 1] - start)) - 1

    @staticmethod
    def _summed(series: Floats, panel: Any, x: Floats) -> Floats:
        return np.asarray(legendre.legval(x, series.T[:, panel], tensor=False), np.float64)
