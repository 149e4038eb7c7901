"""Where the parameters of each transform are sought, for the data at hand."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.traces import Summary
from phasetype.traces._likelihood_terms import Terms

#: The logarithm of the largest and the least time that a clock may show.
_LOG_RANGE = 250
_NO_GAIN = "So the transform gains nothing here: fit without it."
_AT_BOUND = {
    ("pareto", "scale", "lower"): (
        "At that bound the model is a pure power law, which the data need not follow. Test the "
        "goodness of the fit before you rely on its tail index. If it fails, take the values above "
        "a higher threshold, subtract that threshold, and fit these excesses."
    ),
    ("pareto", "scale", "upper"): f"The fit found no power tail. {_NO_GAIN}",
    ("loglogistic", "scale", "upper"): 'The fit found no power tail: use `transform="weibull"`.',
    ("loglogistic", "shape", "upper"): 'The values start abruptly: try `transform="shift"`.',
    ("gompertz", "rate", "lower"): f"The hazard does not keep growing. {_NO_GAIN}",
    ("shift", "minimum", "lower"): f"The data show no hard minimum. {_NO_GAIN}",
}


@dataclass(frozen=True)
class ParameterRange:
    """The coordinates are the logarithms of the parameters. That of a shift is the logarithm of
    its distance below `ceiling`, negated."""

    transform: str
    low: Floats
    high: Floats
    grid: list[Floats]
    #: A typical time of the data.
    middle: float
    ceiling: float = 0.0
    #: Replaces the advice for a scale at its upper bound, if the data do have a power tail.
    heavy_tail_advice: str = ""

    def values(self, at: Floats) -> list[float]:
        if self.transform == "shift":
            return [0.0 if at[0] <= self.low[0] else max(self.ceiling - math.exp(-at[0]), 0.0)]
        return [math.exp(each) for each in at]

    def coordinates(self, values: tuple[float, ...]) -> Floats:
        if self.transform == "shift":
            return self.clipped(-np.log([max(self.ceiling - values[0], 1e-300)]))
        return self.clipped(np.log(values))

    def clipped(self, at: Floats) -> Floats:
        return np.asarray(np.clip(at, self.low, self.high))

    def notes(self, at: Floats) -> tuple[str, ...]:
        """A shift that reaches the least value is the usual outcome, and no cause for doubt."""
        notes = []
        for i, (name, value) in enumerate(
            zip(TRANSFORMS[self.transform].names, self.values(at), strict=True)
        ):
            side = "lower" if at[i] <= self.low[i] else "upper" if at[i] >= self.high[i] else ""
            if side and (self.transform, side) != ("shift", "upper"):
                advice = "Try another `transform`."
                if self.transform in ("weibull", "lognormal"):  # whose bounds depend on the unit
                    advice = (
                        "Try another `transform`, or a unit that brings the values nearer to 1."
                    )
                advice = _AT_BOUND.get((self.transform, name, side), advice)
                if (name, side) == ("scale", "upper"):
                    advice = self.heavy_tail_advice or advice
                notes.append(
                    f"The {name} of the transform '{self.transform}' ran to its {side} bound, "
                    f"{value:.3g}. {advice}"
                )
        return tuple(notes)


def range_of(transform: str, terms: Terms, summary: Summary) -> ParameterRange:
    lowers, uppers, weights = terms.seen.T
    times = np.where(uppers < math.inf, lowers / 2 + uppers / 2, lowers)
    order = np.argsort(times)[np.count_nonzero(times == 0) :]
    times, shares = times[order], weights[order] / weights[order].sum()
    middle, late = times[np.searchsorted(np.cumsum(shares), [0.5, 0.99]).clip(0, times.size - 1)]
    least, most = float(times[0]), float(np.max(uppers, where=uppers < math.inf, initial=times[-1]))

    def shapes(logs: Floats, factor: float, steps: list[float]) -> tuple[float, float, list[float]]:
        """One phase has a logarithm whose spread is `factor` over the shape."""
        spread = math.sqrt(shares @ (logs - shares @ logs) ** 2)
        top = min(_LOG_RANGE / max(float(np.abs(logs).max()), 1e-3), 1000)
        return min(0.01, top / 10), top, [factor / max(spread, 1e-3) * step for step in steps]

    scale = least * 1e-6, most * 1e6
    if transform == "shift":
        ceiling = min(summary._engine.smallest, float(uppers.min()))
        # Nearer than the values lie to each other, a fast phase would fit the least one alone.
        nearest = max((middle - ceiling) / max(terms.n / terms.unit, 10), 1e-12 * ceiling)
        is_least = terms.times <= ceiling * (1 + 1e-10)
        if terms.weights[is_least].sum() > 1.5 * terms.unit and not is_least.all():
            nearest = max(nearest, (terms.times[~is_least][0] - ceiling) / 2)  # half of their tick
        nearest = min(nearest, ceiling / 2)
        gaps = np.geomspace(nearest, min(ceiling, max(middle - ceiling, nearest)), 4)
        grid = [np.array([-math.log(gap)]) for gap in np.unique([*gaps, ceiling])]
        low, high = -np.log([[ceiling], [nearest]])
        return ParameterRange(
            transform, low, high, grid, max(float(middle), 1.001 * ceiling), ceiling
        )
    if transform == "pareto":
        axes = [(*scale, [middle * step for step in (0.02, 0.15, 1, 6, 50, 2000)])]
    elif transform == "gompertz":
        rates = [step / late for step in (0.01, 0.5, 2, 6)]
        if (rise := late - middle) > 0:  # values that lie far from zero need a steeper clock
            rates += [step / rise for step in (1.5, 4) if step / rise > 1.5 * rates[-1]]
        axes = [(1e-6 / most, _LOG_RANGE / most, rates)]
    elif transform == "loglogistic":
        relative = np.log(times / middle)
        axes = [
            (*scale, [middle * step for step in (0.2, 1.5, 20)]),
            shapes(relative, 1.8, [0.4, 0.8, 1.6]),
        ]
    else:
        logs = np.log(np.log1p(times) if transform == "lognormal" else times)
        axes = [shapes(logs, 1.28, [0.25, 0.4, 0.63, 1, 1.6, 2.5])]
        axes[0][2].append(1.0)
    low, high = np.log([axis[:2] for axis in axes]).T
    points = np.clip(np.log(list(itertools.product(*(axis[2] for axis in axes)))), low, high)
    return ParameterRange(transform, low, high, list(np.unique(points, axis=0)), float(middle))
