"""What continuous and discrete phase-type distributions share."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import (
    Floats,
    choice,
    frozen,
    real_array,
    thread_count,
    whole_number,
)
from phasetype.distributions import _expectation, _printout, _sampling
from phasetype.distributions._distribution import Distribution, not_closed
from phasetype.distributions._generator_matrix import Entries, matrix_of
from phasetype.distributions._recipe import Recipe, maker, remake

if TYPE_CHECKING:
    from phasetype.distributions._discrete import DiscretePhaseType

_MAX_ORDER, _MAX_PLAIN_ORDER = 1000, 100_000

AnyModel = TypeVar("AnyModel", bound="Model")


class Model(Distribution):
    """An immutable distribution: either plain, from `alpha` and `T`, or made from a recipe."""

    __slots__ = ("__weakref__", "_alpha", "_dense", "_engine", "_entries", "_recipe")
    #: The public class of each kind, by _DISCRETE.
    _KINDS: ClassVar[dict[bool, type[Any]]] = {}

    _alpha: Floats | None
    _dense: Floats | None
    _entries: Entries | None
    _recipe: Recipe | None

    def __init_subclass__(cls) -> None:
        Model._KINDS.setdefault(cls._DISCRETE, cls)

    def __init__(self, alpha: ArrayLike, T: Any) -> None:
        start = real_array(alpha, "alpha").astype(np.float64)
        if start.ndim == 2 and len(start) == 1:
            start = start[0]
        if start.ndim != 1 or start.size == 0:
            raise ValueError(
                f"alpha has the shape {start.shape}, but must list one probability for each phase."
            )
        given = Entries.of(T, start.size)
        self._engine = _core.phase_type(
            start, given.rows, given.columns, given.values, self._DISCRETE
        )
        self._alpha, self._entries = frozen(start), given
        self._dense = self._recipe = None

    @classmethod
    def _adopted(cls, engine: _core.Distribution) -> Self:
        """A plain model whose `alpha` and `T` the engine holds."""
        return cls._made(None, engine)

    @classmethod
    def _made(cls, recipe: Recipe | None, engine: _core.Distribution) -> Self:
        model: Self = object.__new__(cls._KINDS[cls._DISCRETE])
        model._engine, model._recipe = engine, recipe
        model._alpha = model._dense = model._entries = None
        return model

    @property
    def alpha(self) -> Floats:
        """The probability of starting in each phase, read-only."""
        if self._alpha is None:
            self._alpha = frozen(self._engine.alpha())
        return self._alpha.view()

    @property
    def T(self) -> Any:
        """A read-only array; or a new `csr_array`, if it was given sparse or is built large."""
        if self._dense is None:
            matrix = self._entries.matrix() if self._entries else matrix_of(self._engine)
            if not isinstance(matrix, np.ndarray):
                return matrix
            self._dense = frozen(matrix)
        return self._dense.view()

    @property
    def exits(self) -> Floats:
        """The rate of absorption from each phase; in discrete time, its probability."""
        return self._engine.exits()

    @property
    def phases(self) -> int:
        return int(self._engine.phases)

    @property
    def mass_at_zero(self) -> float:
        """P(X = 0), which is 1 - sum(alpha)."""
        return self._engine.mass_at_zero

    @property
    def family(self) -> str | None:
        """The family or closure that made the model, such as "erlang"; None for a plain one."""
        return self._recipe.family if self._recipe else None

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters of `family`, read-only; for a plain model, `alpha` and `T`."""
        params = self._recipe.params if self._recipe else {"alpha": self.alpha, "T": self.T}
        return MappingProxyType(params)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x)."""
        return self._evaluate(_core.Function.cdf, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        return self._evaluate(_core.Function.sf, x, "x")

    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logcdf, x, "x")

    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, finite also where that underflows."""
        return self._evaluate(_core.Function.logsf, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `cdf(x) >= q`."""
        return self._evaluate(_core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        """The smallest x >= 0 with `sf(x) <= q`."""
        return self._evaluate(_core.Function.isf, q, "q")

    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        """E[X^k], or the "central" or "standardized" moment. `order` is SciPy's name for `k`."""
        if k is not None and order is not None:
            raise ValueError("k and order are two names for the moment's order. Give one of them.")
        n = self._order(order if k is None else k)
        if not choice(kind, "kind", {"raw": 0, "central": 1, "standardized": 2}):
            return self._engine.moment(n)
        return _expectation.central_moment(self, n, kind == "standardized")

    def mean(self) -> float:
        return self._engine.moment(1)

    def var(self) -> float:
        return self._engine.spread()[0]

    def std(self) -> float:
        return self._engine.spread()[1]

    def scv(self) -> float:
        """The squared coefficient of variation, var / mean^2. NaN if all mass is at zero."""
        return self._engine.spread()[2]

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """E[func(X); lb <= X <= ub], or with `conditional` the mean given that range."""
        if func is None and lb is None and ub is None:
            return self.mean()
        low, high = _expectation.ends(lb, ub)
        return _expectation.expect(self, func or (lambda x: x), low, high, conditional)

    def entropy(self) -> float:
        """-E[log f(X)] in nats, where f is the density, or the probability of a single value."""
        return _expectation.entropy(self)

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Random draws. The seed, under either name, is an integer or a NumPy generator."""
        return _sampling.draws(self, size, random_state, rng)

    def __add__(self, other: Self) -> Self:
        """The sum of two independent variables."""
        return _sum((self, other)) if isinstance(other, Model) else NotImplemented

    def __radd__(self, other: int) -> Self:
        """So that the built-in `sum` works."""
        return self if type(other) is int and other == 0 else NotImplemented

    def random_sum(self, count: DiscretePhaseType) -> Self:
        """The sum of `count` independent copies."""
        return _random_sum(self, count)

    def geometric_sum(self, p: float) -> Self:
        """The sum of one or more copies, where each is the last with probability `p`."""
        return self.random_sum(remake("geometric", {"p": p}))

    def _order(self, order: object) -> int:
        linear = self._recipe is None and not self._DISCRETE  # the others cost order^2 or more
        limit = _MAX_PLAIN_ORDER if linear else _MAX_ORDER
        return whole_number(order, "the moment's order", 0, limit)

    def _evaluate(self, function: _core.Function, arguments: ArrayLike, name: str) -> Any:
        return evaluate(self._engine, function, arguments, name)

    def _transform(self, arguments: ArrayLike, name: str) -> Any:
        is_complex = np.iscomplexobj(arguments)
        array = np.asarray(arguments) if is_complex else real_array(arguments, name)
        values = self._engine.transform(np.require(array, np.complex128, ["C", "A"]).reshape(-1))
        return (values if is_complex else values.real.copy()).reshape(array.shape)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe:
            return remake, (self._recipe.family, self._recipe.params)
        return self._KINDS[self._DISCRETE], (self.alpha, self.T)

    def __repr__(self) -> str:
        return _printout.as_line(self)

    def __str__(self) -> str:
        return _printout.as_text(self)

    def _repr_html_(self) -> str:
        return _printout.as_html(self)


def evaluate(
    engine: _core.Distribution, function: _core.Function, arguments: ArrayLike, name: str
) -> Any:
    array = real_array(arguments, name)
    flat = np.require(array, np.float64, ["C", "A"]).reshape(-1)
    threads = thread_count(None) if flat.size > 1000 else 1
    return engine.evaluate(function, flat, threads).reshape(array.shape)[()]


def require_model(model: object, name: str) -> None:
    if getattr(model, "family", None) == "transformed":
        raise not_closed(f"cannot be {name}")
    if not isinstance(model, Model):
        raise ValueError(f"{name} must be a phase-type distribution, not {model!r:.60}.")


def models[AnyModel: "Model"](parts: Iterable[AnyModel], closure: str) -> tuple[AnyModel, ...]:
    if not isinstance(parts, Iterable):
        raise ValueError(f"a {closure} needs a list of distributions, not {parts!r:.60}.")
    listed = tuple(parts)
    if not listed:
        raise ValueError(f"a {closure} needs at least one distribution.")
    for part in listed:
        require_model(part, f"each part of a {closure}")
    return listed


def associative[AnyModel: "Model"](
    closure: str,
    combine: Callable[[list[_core.Distribution]], _core.Distribution],
    parts: Iterable[AnyModel],
) -> AnyModel:
    """A part that is the same closure gives its own parts, so that loops do not nest."""
    flat: list[AnyModel] = []
    for part in models(parts, closure):
        flat += part.params["parts"] if part.family == closure else [part]
    if len(flat) == 1:
        return flat[0]
    recipe = Recipe(closure, parts=tuple(flat))
    return flat[0]._made(recipe, combine([part._engine for part in flat]))


@maker
def _sum[AnyModel: "Model"](parts: Iterable[AnyModel]) -> AnyModel:
    return associative("sum", _core.sum, parts)


@maker
def _random_sum[AnyModel: "Model"](term: AnyModel, count: Model) -> AnyModel:
    require_model(term, "the term of a random sum")
    require_model(count, "the count of a random sum")
    recipe = Recipe("random_sum", term=term, count=count)
    return term._made(recipe, _core.random_sum(term._engine, count._engine))
