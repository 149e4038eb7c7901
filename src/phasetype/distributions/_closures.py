"""The closures of several models. The others are methods."""

from collections.abc import Iterable
from typing import cast

from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import real_list
from phasetype.distributions._model import AnyModel, associative, models
from phasetype.distributions._recipe import Recipe, maker


@maker
def mixture(parts: Iterable[AnyModel], weights: ArrayLike) -> AnyModel:
    """`parts[i]`, with probability `weights[i]`."""
    listed, shares = models(parts, "mixture"), real_list(weights, "weights")
    recipe = Recipe("mixture", parts=listed, weights=shares)
    engine = _core.mixture([part._engine for part in listed], shares.tolist())
    return listed[0]._made(recipe, engine)


def minimum(*parts: AnyModel | Iterable[AnyModel]) -> AnyModel:
    """The least of independent variables, given one by one or as a list."""
    return _minimum(_unpacked(parts))


def maximum(*parts: AnyModel | Iterable[AnyModel]) -> AnyModel:
    """The greatest of independent variables, given one by one or as a list."""
    return _maximum(_unpacked(parts))


def _unpacked(parts: tuple[AnyModel | Iterable[AnyModel], ...]) -> Iterable[AnyModel]:
    is_list = len(parts) == 1 and isinstance(parts[0], Iterable)
    return cast(Iterable[AnyModel], parts[0] if is_list else parts)


@maker
def _minimum(parts: Iterable[AnyModel]) -> AnyModel:
    return associative("minimum", _core.minimum, parts)


@maker
def _maximum(parts: Iterable[AnyModel]) -> AnyModel:
    return associative("maximum", _core.maximum, parts)
