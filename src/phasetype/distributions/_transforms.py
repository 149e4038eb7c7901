"""The transforms g of X = g(Y), with the parameters that R's matrixdist gives them.

Each is written by its inverse, y = h(x), which is the time on the clock of the Markov chain when x
has passed (Albrecher and Bladt 2019; Albrecher, Bladt and Yslas 2022). Then sf(x) is the base's at
h(x), and the density is the base's times h'(x). Arguments are not negative, and callers silence
NumPy's warnings of overflow and of log(0).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

#: A function of times and of the parameters.
_Map = Callable[..., Any]


class Transform(NamedTuple):
    #: The names of its parameters.
    names: tuple[str, ...]
    #: h, as a user reads it.
    formula: str
    clock: _Map
    #: log h'(x).
    log_speed: _Map
    #: g(y), and its logarithm, which is finite also where g overflows.
    time: _Map
    log_time: _Map
    #: log h'(g(y)), likewise.
    log_speed_at: _Map
    #: log h(x), for an x so small that h underflows.
    log_start: _Map
    #: The index of the tail over the rate at which the base's decays. Infinite if not a power law.
    power: Callable[..., float] = lambda *_: math.inf


def _times_log(factor: float, x: Any) -> Any:
    """With 0 log 0 = 0."""
    return factor * np.log(x) if factor else np.zeros_like(x)


def _log1p_of_power(x: Any, scale: float, shape: float) -> Any:
    power = (x / scale) ** shape
    return np.where(power < math.inf, np.log1p(power), shape * (np.log(x) - math.log(scale)))


def _log_expm1(y: Any) -> Any:
    return y + np.log(-np.expm1(-y))


def _of_expm1(y: Any, scale: float, shape: float) -> Any:
    near = scale * np.expm1(y) ** (1 / shape)
    return np.where(y < 700, near, np.exp(math.log(scale) + y / shape))


def _loglogistic_log_speed(x: Any, scale: float, shape: float) -> Any:
    rise = math.log(shape) - shape * math.log(scale) + _times_log(shape - 1, x)
    return np.where(
        x > scale,
        math.log(shape) - np.log(x) - np.log1p((scale / x) ** shape),
        rise - np.log1p((x / scale) ** shape),
    )


TRANSFORMS = {
    "pareto": Transform(
        ("scale",),
        "log(1 + x / scale)",
        lambda x, scale: _log1p_of_power(x, scale, 1),
        lambda x, scale: -np.log(x + scale),
        lambda y, scale: _of_expm1(y, scale, 1),
        lambda y, scale: math.log(scale) + _log_expm1(y),
        lambda y, scale: -math.log(scale) - y,
        lambda x, scale: np.log(x) - math.log(scale),
        lambda scale: 1,
    ),
    "weibull": Transform(
        ("shape",),
        "x^shape",
        lambda x, shape: x**shape,
        lambda x, shape: math.log(shape) + _times_log(shape - 1, x),
        lambda y, shape: y ** (1 / shape),
        lambda y, shape: np.log(y) / shape,
        lambda y, shape: math.log(shape) + _times_log(1 - 1 / shape, y),
        lambda x, shape: shape * np.log(x),
    ),
    "lognormal": Transform(
        ("shape",),
        "log(1 + x)^shape",
        lambda x, shape: np.log1p(x) ** shape,
        lambda x, shape: np.where(
            x < math.inf,
            math.log(shape) + _times_log(shape - 1, np.log1p(x)) - np.log1p(x),
            -math.inf,
        ),
        lambda y, shape: np.expm1(y ** (1 / shape)),
        lambda y, shape: _log_expm1(y ** (1 / shape)),
        lambda y, shape: math.log(shape) + _times_log(1 - 1 / shape, y) - y ** (1 / shape),
        lambda x, shape: shape * np.log(np.log1p(x)),
        lambda shape: math.inf if shape > 1 else float(shape == 1),
    ),
    "loglogistic": Transform(
        ("scale", "shape"),
        "log(1 + (x / scale)^shape)",
        _log1p_of_power,
        _loglogistic_log_speed,
        _of_expm1,
        lambda y, scale, shape: math.log(scale) + _log_expm1(y) / shape,
        lambda y, scale, shape: math.log(shape / scale) + (1 - 1 / shape) * _log_expm1(y) - y,
        lambda x, scale, shape: shape * (np.log(x) - math.log(scale)),
        lambda scale, shape: shape,
    ),
    "gompertz": Transform(
        ("rate",),
        "(exp(rate x) - 1) / rate",
        lambda x, rate: np.expm1(rate * x) / rate,
        lambda x, rate: rate * x,
        lambda y, rate: np.log1p(rate * y) / rate,
        lambda y, rate: np.log(np.log1p(rate * y) / rate),
        lambda y, rate: np.log1p(rate * y),
        lambda x, rate: np.log(x),
    ),
    "shift": Transform(
        ("minimum",),
        "x - minimum",
        lambda x, minimum: np.maximum(x - minimum, 0),
        lambda x, minimum: np.where(x < minimum, -math.inf, 0.0),
        lambda y, minimum: y + minimum,
        lambda y, minimum: np.log(y + minimum),
        lambda y, minimum: np.zeros_like(y),
        lambda x, minimum: np.log(x - minimum),
    ),
}
