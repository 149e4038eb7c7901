"""What continuous and discrete phase-type distributions share.

The methods check their arguments and hand over to the engine, which evaluates a model in
cpp/distributions and builds sums and random sums in cpp/algebra.
"""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import (
    Floats,
    frozen,
    real_array,
    thread_count,
)
from phasetype.distributions import _expectation, _printout, _sampling
from phasetype.distributions._distribution import Distribution, not_closed
from phasetype.distributions._generator_matrix import Entries, matrix_of
from phasetype.distributions._moments import moment_form, moment_order
from phasetype.distributions._recipe import Recipe, maker, remake

if TYPE_CHECKING:
    from phasetype.distributions._discrete import DiscretePhaseType

_MAX_ORDER, _MAX_PLAIN_ORDER = 1000, 100_000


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
        """The probability of starting in each phase, as a read-only array."""
        if self._alpha is None:
            self._alpha = frozen(self._engine.alpha())
        return self._alpha.view()

    @property
    def T(self) -> Any:
        """The matrix of moves between phases: rates, or for a discrete model probabilities.

        It is a read-only array. It is a new ``scipy.sparse.csr_array`` if it was given sparse, or
        if it belongs to a family or a closure of over 512 phases.
        """
        if self._dense is None:
            matrix = self._entries.matrix() if self._entries else matrix_of(self._engine)
            if not isinstance(matrix, np.ndarray):
                return matrix
            self._dense = frozen(matrix)
        return self._dense.view()

    @property
    def exits(self) -> Floats:
        """The rate of absorption from each phase, or for a discrete model its probability."""
        return self._engine.exits()

    @property
    def phases(self) -> int:
        """The number of phases, which is the length of `alpha`."""
        return int(self._engine.phases)

    @property
    def mass_at_zero(self) -> float:
        """The probability of the value zero, which is ``1 - sum(alpha)``."""
        return self._engine.mass_at_zero

    @property
    def family(self) -> str | None:
        """The name of the family or closure that made the model, such as "erlang" or "sum".

        It is None for a plain model, which is one that was made from `alpha` and `T`.
        """
        return self._recipe.family if self._recipe else None

    @property
    def params(self) -> Mapping[str, Any]:
        """The arguments of `family` by name, read-only; for a plain model, `alpha` and `T`."""
        params = self._recipe.params if self._recipe else {"alpha": self.alpha, "T": self.T}
        return MappingProxyType(params)

    def cdf(self, x: ArrayLike) -> Any:
        r"""Return the distribution function, :math:`P(X \le x)`.

        It is :math:`1 - \alpha e^{Tx} \mathbf{1}` for a continuous model, and
        :math:`1 - \alpha T^{\lfloor x \rfloor} \mathbf{1}` for a discrete one. Small values keep
        their digits. At zero it is the mass at zero, and below zero it is 0.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> ph.exponential(1).cdf([0, 1]).round(6)
        array([0.      , 0.632121])
        >>> print(round(ph.geometric(0.5).cdf(2), 6))
        0.75
        """
        return self._evaluate(_core.Function.cdf, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        r"""Return the survival function, :math:`P(X > x)`.

        It is :math:`\alpha e^{Tx} \mathbf{1}` for a continuous model, and
        :math:`\alpha T^{\lfloor x \rfloor} \mathbf{1}` for a discrete one. Use it for the upper
        tail, where ``1 - cdf(x)`` would round to zero.

        Parameters
        ----------
        x : array_like
            The points, of any shape, in the unit of the model.

        Returns
        -------
        float or numpy.ndarray
            A value for each point, in the shape of the argument.

        Examples
        --------
        >>> print(f"{ph.exponential(1).sf(100):.6e}")  # exp(-100)
        3.720076e-44
        >>> print(round(ph.geometric(0.5).sf(3), 6))
        0.125
        """
        return self._evaluate(_core.Function.sf, x, "x")

    def logcdf(self, x: ArrayLike) -> Any:
        return self._evaluate(_core.Function.logcdf, x, "x")

    def logsf(self, x: ArrayLike) -> Any:
        return self._evaluate(_core.Function.logsf, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        return self._evaluate(_core.Function.ppf, q, "q")

    def isf(self, q: ArrayLike) -> Any:
        return self._evaluate(_core.Function.isf, q, "q")

    def moment(self, k: int | None = None, kind: str = "raw", *, order: int | None = None) -> float:
        r"""Return the moment of order `k`.

        For a continuous model the raw moment is

        .. math:: E[X^k] = k! \, \alpha (-T)^{-k} \mathbf{1}.

        For a discrete model it follows from the factorial moments.

        Parameters
        ----------
        k : int
            The order of the moment, from 0 on. Give either `k` or `order`.
        kind : {"raw", "central", "standardized"}, default "raw"
            The "raw" moment is :math:`E[X^k]`, and the "central" one is :math:`E[(X - E[X])^k]`.
            The "standardized" one is the central one over the k-th power of the standard deviation.
        order : int, optional
            SciPy's name for `k`.

        Returns
        -------
        float
            The moment.

        Raises
        ------
        ValueError
            If the order is not a whole number from 0 to 1,000. A plain continuous model takes
            orders up to 100,000.

        Examples
        --------
        >>> d = ph.exponential(1)
        >>> round(d.moment(3), 6), round(d.moment(3, "central"), 6)
        (6.0, 2.0)
        """
        n = moment_order(k, order, self._highest_order())
        if not moment_form(kind):
            return self._engine.moment(n)
        return _expectation.central_moment(self, n, kind == "standardized")

    def mean(self) -> float:
        return self._engine.moment(1)

    def var(self) -> float:
        return self._engine.spread()[0]

    def std(self) -> float:
        return self._engine.spread()[1]

    def scv(self) -> float:
        return self._engine.spread()[2]

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """Return the expectation of ``func(X)`` over the range from `lb` to `ub`.

        A continuous model integrates numerically, to about 1e-10, and `func` may have jumps. A
        discrete model sums the terms. The mass at zero counts if zero lies in the range.

        Parameters
        ----------
        func : callable, optional
            A function of one number. The default gives the number itself.
        lb, ub : float, optional
            The ends of the range, which belong to it. By default it has no ends. Give a narrow
            window here and not inside `func`, whose samples could miss it.
        conditional : bool, default False
            Whether to divide by the probability of the range, which gives the mean within it.

        Returns
        -------
        float
            The expectation.

        Raises
        ------
        ValueError
            If `lb` lies above `ub`, or `conditional` is set and the range has no probability.
        LimitError
            If a discrete model would need too many terms.

        Warns
        -----
        RuntimeWarning
            If the expectation may diverge, or its estimated error is above 1e-7 of its size.

        Examples
        --------
        >>> d = ph.exponential(1)
        >>> round(d.expect(lambda x: x**2), 6), round(d.expect(lb=3, conditional=True), 6)
        (2.0, 4.0)
        """
        if func is None and lb is None and ub is None:
            return self.mean()
        low, high = _expectation.ends(lb, ub)
        return _expectation.expect(self, func or (lambda x: x), low, high, conditional)

    def entropy(self) -> float:
        r"""Return the entropy, :math:`-E[\log f(X)]`.

        Here :math:`f` is the density, or for a discrete model the probability of each value. A mass
        :math:`p` at zero adds :math:`-p \log p`.

        Returns
        -------
        float
            The entropy in nats.

        Examples
        --------
        >>> round(ph.exponential(1).entropy(), 6)
        1.0
        """
        return _expectation.entropy(self)

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return _sampling.draws(self, size, random_state, rng)

    def __add__(self, other: Self) -> Self:
        """The sum of two independent variables."""
        return _sum((self, other)) if isinstance(other, Model) else NotImplemented

    def __radd__(self, other: int) -> Self:
        """So that the built-in `sum` works."""
        return self if type(other) is int and other == 0 else NotImplemented

    def random_sum(self, count: DiscretePhaseType) -> Self:
        r"""Return the sum of a random number of independent copies of this variable.

        Let this model be :math:`(\alpha, T)` with the exits :math:`t`, and let the count be
        :math:`(\beta, S)`. Without mass at zero, the sum of continuous terms has the start
        :math:`\alpha \otimes \beta` and the matrix (Pérez 2006)

        .. math:: T \otimes I + (t \alpha) \otimes S.

        The terms may also be discrete, and both they and the count may have mass at zero.

        Parameters
        ----------
        count : DiscretePhaseType
            The number of copies, which is independent of them.

        Returns
        -------
        PhaseType or DiscretePhaseType
            A model of the same kind as this one, with a phase for each pair of phases.

        See Also
        --------
        compound_poisson : The sum of a Poisson number of copies.

        Examples
        --------
        >>> count = ph.negative_binomial(2, 0.5)  # whose mean is 4
        >>> round(ph.erlang(3, 1).random_sum(count).mean(), 6)
        12.0
        """
        return _random_sum(self, count)

    def geometric_sum(self, p: float) -> Self:
        r"""Return the sum of one or more copies, where each is the last with probability `p`.

        It is ``random_sum(geometric(p))``. Without mass at zero it keeps :math:`\alpha`, and has
        the matrix :math:`T + (1 - p) \, t \alpha`, where :math:`t` holds the exits.

        Parameters
        ----------
        p : float
            The probability of stopping after each copy, above 0 and at most 1.

        Returns
        -------
        PhaseType or DiscretePhaseType
            A model of the same kind as this one, with as many phases.

        Examples
        --------
        >>> round(ph.erlang(3, 1).geometric_sum(0.25).mean(), 6)
        12.0
        """
        return self.random_sum(remake("geometric", {"p": p}))

    def _highest_order(self) -> int:
        linear = self._recipe is None and not self._DISCRETE  # the others cost order^2 or more
        return _MAX_PLAIN_ORDER if linear else _MAX_ORDER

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


def models[AnyModel: Model](parts: Iterable[AnyModel], closure: str) -> tuple[AnyModel, ...]:
    if not isinstance(parts, Iterable):
        raise ValueError(f"a {closure} needs a list of distributions, not {parts!r:.60}.")
    listed = tuple(parts)
    if not listed:
        raise ValueError(f"a {closure} needs at least one distribution.")
    for part in listed:
        require_model(part, f"each part of a {closure}")
    return listed


def associative[AnyModel: Model](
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
def _sum[AnyModel: Model](parts: Iterable[AnyModel]) -> AnyModel:
    return associative("sum", _core.sum, parts)


@maker
def _random_sum[AnyModel: Model](term: AnyModel, count: Model) -> AnyModel:
    require_model(term, "the term of a random sum")
    require_model(count, "the count of a random sum")
    recipe = Recipe("random_sum", term=term, count=count)
    return term._made(recipe, _core.random_sum(term._engine, count._engine))
