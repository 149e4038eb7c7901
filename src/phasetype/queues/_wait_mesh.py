"""The mesh on which the reduced-state method finds the wait. The mean service is the unit of time.

The first mesh comes from bounds on the slope of the density's logarithm. Each later one follows
the density that the last one gave.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.queues._piecewise_density import (
    DEPTH,
    PiecewiseDensity,
    divided,
    nodes_between,
    spaced,
)

#: A mesh ends where the density has fallen by so many e-folds from its peak.
_FOLDS = 30
#: Each cell is read at the middles of so many equal parts.
_PARTS = 4


class Mesh(NamedTuple):
    edges: Floats
    #: Those of the density's logarithm that are expected in each cell.
    slopes: Floats

    @property
    def fitted_widths(self) -> Floats:
        """With these widths, the box scheme is exact for a density of the expected slope."""
        widths = np.diff(self.edges)
        half = np.maximum(np.abs(self.slopes) * widths / 2, 1e-9)
        fitted: Floats = widths * np.tanh(half) / half
        return fitted

    @property
    def points(self) -> Floats:
        return (
            self.edges[:-1, None]
            + np.diff(self.edges)[:, None] * (np.arange(_PARTS) + 0.5) / _PARTS
        )

    @property
    def shares(self) -> Floats:
        """Of each cell's mass, in each of its parts."""
        folds = np.clip(self.slopes * np.diff(self.edges), -8, 8)
        weights: Floats = np.exp(folds[:, None] * np.arange(_PARTS) / _PARTS)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights


class WaitProfile:
    """The part of a solution that stands clear of its noise."""

    def __init__(self, edges: Floats, masses: Floats, at_once: float) -> None:
        """Raises `FloatingPointError` if the masses are not those of a distribution."""
        if not (np.isfinite(masses).all() and masses.sum() > 0):
            raise FloatingPointError
        peak, sizes = int(masses.argmax()), np.abs(masses)
        moments = np.cumsum((sizes * edges[1:])[::-1])[::-1]
        is_noise = (masses <= 0) | (moments < 1e-11 * moments[0])
        is_noise |= np.cumsum(sizes) + at_once < 1e-13 * sizes.sum()
        start = int(np.flatnonzero(np.append(True, is_noise[:peak]))[-1])
        stop = peak + int(np.append(is_noise[peak:], True).argmax())
        if stop - start < 5:
            raise FloatingPointError
        edges, kept = edges[start : stop + 1], masses[start:stop]
        self.middles = (edges[:-1] + edges[1:]) / 2
        self.logs = np.log(kept / np.diff(edges))
        slopes = np.gradient(self.logs, self.middles)
        # The last cells feel the end of the mesh, or the noise beyond them.
        slopes[-2:] = self.decay = min(float(slopes[-3]), -2 / edges[-1])
        self.mesh, self.masses, self.at_once = Mesh(edges, slopes), kept, at_once
        #: The share of the mass that was cut away, net.
        self.noise = abs(float(masses.sum() / kept.sum()) - 1)

    @cached_property
    def beyond(self) -> float:
        """The mass after the last cell, if its slope goes on."""
        folds = -self.decay * float(np.diff(self.mesh.edges[-2:])[0])
        return float(self.masses[-1]) / math.expm1(min(folds, 50))

    def upper(self, t: Floats) -> Floats:
        """The mass beyond each t up to the last edge."""
        edges, slopes = self.mesh
        cell = np.clip(np.searchsorted(edges, t, "right") - 1, 0, slopes.size - 1)
        widths = np.diff(edges)[cell]
        folds = np.clip(slopes[cell] * widths, -6, 6) + 1e-9
        left = np.clip((edges[cell + 1] - t) / widths, 0, 1)
        after = np.append(np.cumsum(self.masses[::-1])[::-1], 0)[cell + 1] + self.beyond
        masses: Floats = after + self.masses[cell] * np.expm1(-folds * left) / np.expm1(-folds)
        return masses

    def table(self, scale: float, unit: float) -> PiecewiseDensity:
        """Its masses times `scale`, in the queue's own unit of time."""
        further = self.mesh.edges[-1] - np.arange(5, DEPTH, 5) / self.decay
        edges = np.append(self.mesh.edges, further)
        slopes = np.append(self.mesh.slopes, np.full(further.size, self.decay))
        tail = self.beyond * -math.expm1(-5) * np.exp(-5.0 * np.arange(further.size))
        nodes, half = nodes_between(edges[:-1], edges[1:])
        shapes = np.exp(
            np.clip(slopes[:, None] * half, -3, 3) * ((nodes - edges[:-1, None]) / half)
        )
        masses = scale * np.append(self.masses, tail)
        return PiecewiseDensity(
            unit * edges, shapes * (masses / PiecewiseDensity(edges, shapes).masses)[:, None]
        )


class Mesher:
    """`joining(v)` is the load of the arrivals who join at the offered wait v."""

    def __init__(
        self,
        servers: int,
        joining: Callable[[Floats], Floats],
        marks: Floats,
        shortest: float,
        slowness: float,
        haste: float,
    ) -> None:
        """The slope lies between that of M/M/c over `slowness`, and that times `haste`. Where
        `joining` changes lies between the `marks`, and nothing is faster than `shortest`."""
        self._servers, self._shortest, self._haste = servers, shortest, haste
        self._joining, self._slowness = joining, slowness
        far = float(marks[-1]) + slowness * _FOLDS / (servers * (1 - joining(marks[-1:])[0]))
        self._grid = divided(np.union1d(spaced(shortest / 8, 2 * far, 1.5), np.append(marks, 0)), 2)
        self._loads = joining(self._grid)
        # Where the load passes 1, the peak may be narrow beside its distance from zero.
        for _ in range(12):
            first, last = self._relevant()
            steps = np.abs(np.diff(self._loads)) * np.diff(self._grid) * servers
            pieces = np.where(
                (steps > 0.5) & (self._grid[1:] > first) & (self._grid[:-1] < last), 4, 1
            )
            if pieces.max() == 1 or pieces.size > 20_000:
                break
            self._grid = divided(self._grid, pieces)
            self._loads = joining(self._grid)

    def _relevant(self) -> tuple[float, float]:
        slopes = self._servers * (self._loads - 1) / self._slowness
        rises = np.diff(self._grid) * (slopes[:-1] + slopes[1:]) / 2
        peak = int(np.count_nonzero(rises > 0))
        before, after = np.cumsum(rises[:peak][::-1]), -np.cumsum(rises[peak:])
        first = max(peak - 1 - int(np.searchsorted(before, _FOLDS)), 0)
        last = min(peak + 1 + int(np.searchsorted(after, _FOLDS)), rises.size)
        return float(self._grid[first]), float(self._grid[last])

    def first(self) -> Mesh:
        grid = self._between(*self._relevant())
        edges = self._equidistributed(grid, 0.0, 0.6)
        return Mesh(edges, np.zeros(edges.size - 1))

    def following(self, profile: WaitProfile, step: float, is_fitted: bool = True) -> Mesh:
        """About `step` e-folds a cell near the peak, and more in the tails."""
        known, logs = profile.mesh, profile.logs - profile.logs.max()
        tails = np.cumsum(profile.masses[::-1])[::-1] + profile.beyond
        depths = -np.log(tails * profile.middles / (tails * profile.middles).max())
        depths[: depths.argmin()] = 0
        depths = np.maximum(depths, np.where(known.slopes > 0, -logs, 0))
        first, last = self._relevant()
        start = known.edges[0] if logs[0] < -20 and known.slopes[0] > 0 else first
        reach = known.edges[-1] + max(24 - depths[-1], 0) / -profile.decay
        # Where the profile ends early, a slower tail may lie beyond it.
        end = reach if depths[-1] > 20 else max(reach, last)
        grid = np.union1d(self._between(start, end), np.append(known.edges, reach))
        hazards = profile.masses / np.diff(known.edges) / (tails - profile.masses / 2)
        hazards[-2:] = -profile.decay
        coarser = np.minimum(1 + depths / (4 if is_fitted else 12), 1.5 / step)
        speeds = np.maximum(np.abs(known.slopes), hazards) / coarser
        middles = (grid[:-1] + grid[1:]) / 2
        speeds = np.interp(middles, profile.middles, speeds) * (middles < reach)
        edges = self._equidistributed(grid, speeds, step)
        middles = (edges[:-1] + edges[1:]) / 2
        slopes = np.interp(middles, profile.middles, known.slopes) * (edges[1:] <= reach)
        return Mesh(edges, slopes * is_fitted)

    def _between(self, start: float, end: float) -> Floats:
        inner = np.union1d(self._grid, spaced(self._grid[-1], max(end, self._grid[-1]), 1.2))
        return np.concatenate([[start], inner[(inner > start) & (inner < end)], [end]])

    def _equidistributed(self, grid: Floats, speeds: Floats | float, step: float) -> Floats:
        loads, widths = np.interp(grid, self._grid, self._loads), np.diff(grid)
        changes, rate = np.abs(np.diff(loads)) / widths, self._servers * self._haste
        needs = [
            2 / (grid[:-1] + widths / 2 + 2 * self._shortest),
            8 * changes / self._loads[0] if self._loads[0] else 0,
            np.sqrt(rate * changes) * 0.7,
            0.7 * rate * (loads[:-1] - 1),
            speeds,
        ]
        counted = np.append(
            0, np.cumsum(np.max(np.broadcast_arrays(*needs), axis=0) * widths / step)
        )
        cells = min(max(math.ceil(counted[-1]), 12), 100_000)
        edges: Floats = np.interp(np.linspace(0, counted[-1], cells + 1), counted, grid)
        return edges

    def start(self, end: float) -> Floats:
        """Edges from zero to `end`, where a mesh begins."""
        return np.append(0, spaced(self._shortest, end, 1.3)) if end else np.zeros(1)
