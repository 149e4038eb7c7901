"""How a family or a closure was made. Files and pickles store this, not the matrix."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from phasetype._errors import LimitError

MAX_DEPTH = 64
MAX_MODELS = 100_000


#: For each recipe's name, the function that takes its parameters by name.
MAKERS: dict[str, Callable[..., Any]] = {}


def maker[Maker: Callable[..., Any]](function: Maker) -> Maker:
    MAKERS[function.__name__.strip("_")] = function
    return function


def remake(family: str, params: Mapping[str, Any]) -> Any:
    return MAKERS[family](**params)


class Recipe:
    """`params` holds numbers, words, read-only arrays, models and tuples of models."""

    __slots__ = ("depth", "family", "models", "params")

    def __init__(self, family: str, **params: Any) -> None:
        self.family, self.params = family, params
        nested = [part._recipe for part in self.parts()]
        self.depth: int = 1 + max((recipe.depth for recipe in nested if recipe), default=0)
        self.models: int = 1 + sum(recipe.models if recipe else 1 for recipe in nested)
        if self.depth > MAX_DEPTH or self.models > MAX_MODELS:
            raise LimitError(
                f"the result would nest {self.models:,} models {self.depth} deep, and the limits "
                f"are {MAX_MODELS:,} and {MAX_DEPTH}. Give all parts to one closure, or replace a "
                "part d by the plain model type(d)(d.alpha, d.T)."
            )

    def parts(self) -> Iterator[Any]:
        for value in self.params.values():
            if isinstance(value, tuple):
                yield from value
            elif hasattr(value, "_recipe"):
                yield value
