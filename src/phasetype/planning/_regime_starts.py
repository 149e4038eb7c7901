"""Where a calibration starts: small families read off the log, and larger ones grown from those."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from phasetype._checks import Floats
from phasetype.planning._gap_order import local_shape, sample_of
from phasetype.planning._quiet_fits import fit_quietly
from phasetype.planning._regimes import Regimes, Shape
from phasetype.traces._spool import LongColumn, blocks_of

#: Those of the Laplace transform of a gap.
POINTS = np.array([0.3, 1.0, 3.0, 10.0])
#: Those of a shape, and the most for regular gaps. A fourth phase has not improved the fits.
_PHASES, _USUAL_STAGES, _MOST_STAGES = 3, 14, 48
#: The sums of so many gaps are kept of a long log.
_STRETCH = 256


class Traits:
    """What a calibration knows of the gaps beside their replays, in units of their mean."""

    def __init__(self, gaps: LongColumn, mean_gap: float) -> None:
        self.size, self.sample = gaps.size, sample_of(gaps) / mean_gap
        self.transforms = np.exp(-np.outer(POINTS, self.sample)).mean(axis=1)
        self.square = (
            sum(float(np.square(part / mean_gap).sum()) for part in blocks_of(gaps)) / gaps.size
        )
        self.regularity = local_shape(gaps)
        self._coarse = (
            np.concatenate([_means(part, _STRETCH) for part in blocks_of(gaps)]) / mean_gap
        )

    def speeds(self, count: int, turn: float, slower: float | None = None) -> Floats:
        """Of a ring, from the quantiles of the mean gap in stretches of its length. Those are taken
        against the stretch of a `slower` ring, and shrunk by what chance alone gives."""
        length = max(int(turn / 2 / count), 1)
        means = (
            _means(self._coarse, length // _STRETCH)
            if length >= 2 * _STRETCH
            else _means(self.sample, length)
        )
        if slower is not None and (group := min(int(slower / 4 / length), means.size)) > 1:
            groups = means[: means.size // group * group].reshape(-1, group) + 1e-9
            means = (groups / groups.mean(axis=1, keepdims=True)).ravel()
        levels = np.array(
            [part.mean() for part in np.array_split(np.sort(means.repeat(count)), count)]
        )
        real = 1 - min(self.square - 1, 1 / max(self.regularity, 1e-3)) / length / max(
            means.var(), 1e-12
        )
        speeds = np.maximum(levels, 1e-3) ** -math.sqrt(max(real, 0.05)) * np.geomspace(
            1.01, 1, count
        )
        return np.append(speeds[::2][::-1], speeds[1::2])

    def shapes(self, most_phases: int, service_scv: float) -> list[Shape]:
        """Gaps that are regular within a regime need many stages. Others start from their own
        spread, and from nearly none beyond an exponential one."""
        evenness = 1 / max(16 * float(_means(self.sample, 16).var()), 1e-9)
        # More regular gaps change nothing beside the service's own spread.
        useful = min(max(math.ceil(3 / max(service_scv, 1e-9)), _USUAL_STAGES), _MOST_STAGES)
        stages = min(math.ceil(max(self.regularity, evenness)) + 1, useful, most_phases)
        if stages > _PHASES:
            return [Shape(np.array([0.8, 0.1, 0.1]), np.array([0.7, 1.0, 1.0]), stages - 2)]
        phases = min(_PHASES, most_phases)
        model = fit_quietly(np.maximum(self.sample, 1e-5), "queue", phases).dist
        plain = Shape(np.geomspace(1, 0.3, phases), np.geomspace(1, 4, phases))
        return [Shape(model.alpha + 0.02, -model.T.diagonal()), plain]


def _means(values: Floats, length: int) -> Floats:
    return np.asarray(values[: values.size // length * length].reshape(-1, length).mean(axis=1))


def first_regimes(
    gaps: Traits, most_states: int, servers: int, service_scv: float
) -> Iterator[Regimes]:
    """The slowest ring turns a few times in the log, and the fastest within one service."""
    turns = np.geomspace(
        max(gaps.size / 3, 20), max(min(servers / 4, gaps.size / 100), 10), 5
    ).tolist()
    shapes = gaps.shapes(most_states // (4 if most_states >= 8 else 2), service_scv)
    for k, turn in enumerate(turns):
        size = 4 if k < 4 and most_states >= 8 else 2
        yield Regimes.of_rings([(gaps.speeds(size, turn), turn)], shapes[k % len(shapes)])
    for k, (i, j) in enumerate([(0, 2), (0, 3), (1, 3), (1, 4), (2, 4), (0, 1), (2, 3)]):
        rings = [
            (gaps.speeds(2, turns[i]), turns[i]),
            (gaps.speeds(2, turns[j], turns[i]), turns[j]),
        ]
        yield Regimes.of_rings(rings, shapes[k % len(shapes)])


def grown(fits: Sequence[Regimes], size: int) -> Iterator[Regimes]:
    """From the best of each kind."""
    for fit in {each.speeds.shape: each for each in reversed(fits)}.values():
        turns = fit.turns()
        if fit.speeds.shape == (2, 2):
            yield fit.split([2, 2], slow := int(turns.argmax()))
            yield fit.split([2, 1], slow)
            yield fit.split([1, 2], slow)
            yield fit.with_ring(math.sqrt(turns.prod()))
            yield fit.with_ring(
                max(turns.min() / 10, 6) if turns.min() * turns.max() > size else size / 3
            )
        else:
            yield fit.split([2] * fit.size)
            yield fit.with_ring(max(math.sqrt(turns[0]), 6))


def longest(fit: Regimes) -> Iterator[Regimes]:
    """With 12 regimes, by splitting the places of the slowest ring in which most arrivals come."""
    ring = int(fit.turns().argmax())
    places = fit.speeds.shape[ring]
    lengths = np.moveaxis(fit.speeds / fit.odds[ring], ring, 0).reshape(places, -1).mean(axis=1)
    counts = np.ones(places, int)
    while counts.sum() * fit.size < 12 * places:
        counts[(lengths / counts).argmax()] += 1
    yield fit.split(counts.tolist(), ring)
