"""The models and the data of one plot, and the range of time that shows them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype._text import amount
from phasetype.distributions import (
    CompoundPoisson,
    DiscretePhaseType,
    PhaseType,
    TransformedPhaseType,
)
from phasetype.distributions._distribution import refuse_regression
from phasetype.fitting import Comparison, FitResult
from phasetype.fitting._truncated_model import Conditional
from phasetype.plots._canvas import label_of, line_style
from phasetype.plots._observed import Observed
from phasetype.traces import Summary, summarize
from phasetype.traces._sources import Source

Single = FitResult | PhaseType | DiscretePhaseType | TransformedPhaseType | CompoundPoisson
type Models = Single | Comparison | Sequence[Single] | Mapping[str, Single]
type Data = Source | Summary | None

_POINTS = 400
_LEVELS = np.array([0.0005, 0.02, 0.5, 0.99, 0.9995])
#: The 99% quantile of an exponential distribution is 6.6 times its median.
_HEAVY = 9


class Span:
    """The times worth showing, from the quantiles at `_LEVELS` of the positive values."""

    def __init__(self, quantiles: Floats, log: bool | None) -> None:
        least, early, median, late, most = map(float, quantiles)
        self.log = late > _HEAVY * median or median > 500 * early if log is None else log
        if self.log:
            self.low, self.high = max(least, early / 30) / 1.2, most * 1.2
        else:
            top = min(most, 1.3 * late)
            margin = 0.15 * (top - least) or 0.5 * top
            self.low, self.high = (least - margin if least > top / 2 else 0.0), top + margin / 2

    def grid(self, count: int = _POINTS) -> Floats:
        if self.log:
            return np.geomspace(self.low, self.high, count)
        return np.linspace(self.low, self.high, count)


def span_of(observed: Observed | None, dists: Sequence[Any], log: bool | None) -> Span:
    if observed is not None and observed.times.size:
        span = Span(observed.positive_quantiles(_LEVELS), log)
        if (
            dists
            and not span.log
            and observed.estimate.end == observed.estimate.window[1] == math.inf
        ):
            # Mass beyond the data is a fault that must show.
            span.high = float(np.clip(dists[0].isf(0.02), span.high, 1.5 * span.high))
        return span
    positive = [(dist, float(dist.sf(0))) for dist in dists]
    rows = np.array([dist.isf((1 - _LEVELS) * share) for dist, share in positive if share > 0])
    if not rows.size:
        raise ValueError("all of the mass is at zero, so there is nothing to plot.")
    return Span(np.r_[rows[:, :3].min(axis=0), rows[:, 3:].max(axis=0)], log)


class Scene:
    def __init__(self, models: Models, data: Data, log: bool | None) -> None:
        named = _named(models)
        if data is None:
            fits = (model for _, model in named if isinstance(model, FitResult))
            data = next((fit._data.summary for fit in fits), None)
        if data is None and not named:
            raise ValueError("a plot needs a model or data.")
        self.observed = None if data is None else Observed(summarize(data))
        if self.observed is not None and not self.observed.times.size:
            self.observed = None
        self._dists = [(label_of(name), getattr(model, "dist", model)) for name, model in named]
        self.span = span_of(self.observed, [dist for _, dist in self._dists], log)
        self.window = self.observed.estimate.window if self.observed else (0.0, math.inf)

    @property
    def x_label(self) -> str:
        if self.window != (0, math.inf):
            return "duration, given that it lies from {:g} to {:g}".format(*self.window)
        discrete = any(isinstance(dist, DiscretePhaseType) for _, dist in self._dists)
        if self._dists and all(isinstance(dist, CompoundPoisson) for _, dist in self._dists):
            return "total"
        return "count" if discrete else "duration"

    def curves(self, grid: Floats) -> Iterator[tuple[Conditional, Floats, dict[str, Any]]]:
        """Each model given the data's window, its times, and how to draw it."""
        grid = grid[(grid >= self.window[0]) & (grid <= self.window[1])]
        for index, (label, dist) in enumerate(self._dists):
            style, times = line_style(index, len(self._dists)) | {"label": label}, grid
            if isinstance(dist, DiscretePhaseType):
                times = np.unique(np.maximum(np.round(grid), self.span.log))
                style |= {"marker": "o", "markersize": 3} if times.size < 60 else {}
            yield Conditional(dist, self.window), times, style


def _named(models: object) -> list[tuple[str, Any]]:
    if isinstance(models, Comparison):
        return [
            (f"{entry.name}, {amount(entry.fit.phases, 'phase')}", entry.fit) for entry in models
        ]
    if isinstance(models, Mapping):
        named = [(str(name), model) for name, model in models.items()]
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        named = [(_description(model), model) for model in listed]
    for _, model in named:
        refuse_regression(model, "the model")
        if not isinstance(model, Single):
            raise ValueError(
                f"a plot takes fits, distributions or a comparison, not {model!r:.60}. "
                "The data are its second argument."
            )
    return named


def _description(model: Any) -> str:
    if isinstance(model, CompoundPoisson):
        return amount(model.mean_count, "expected claim")
    size = amount(getattr(model, "phases", 0), "phase")
    name = getattr(model, "transform", None) or getattr(model, "family", None)
    return f"{name or 'model'}, {size}"
