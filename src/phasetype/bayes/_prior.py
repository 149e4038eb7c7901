"""The prior, in the letters of Ausín, Wiper and Lillo."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from phasetype._checks import real_array, real_list, real_number, whole_number

MAX_COMPONENTS = 100
_TAIL, _ENOUGH_FOR_TAIL = 0.5, 300


@dataclass(frozen=True, kw_only=True)
class Prior:
    r"""The prior of a mixture of Erlang distributions, and of the arrival rate.

    The letters are those of Ausín, Wiper and Lillo (2001). Given the number of components
    :math:`k`, the weights are Dirichlet with the concentration :math:`\phi`. Each component's mean
    :math:`\mu` is inverted gamma, and its shape :math:`\nu = 1, 2, \dots` is geometric:

    .. math:: p(\mu) = \frac{\beta^\alpha}{\Gamma(\alpha)} \mu^{-\alpha - 1} e^{-\beta / \mu},
        \qquad P(\nu) = \theta (1 - \theta)^{\nu - 1}.

    With the probability `tail`, a component is instead exponential, and its mean has the scale
    `tail_beta`. Such components let the posterior expect services beyond the largest one seen.

    The default prior gives the same answer in every unit of time. The paper's is ``Prior(beta=1)``,
    which does not, and has no tail. All arguments are keywords, and stay readable as attributes.

    Parameters
    ----------
    max_components : int, optional
        The number of components is uniform from 1 to this, by default 10.
    components : dict, optional
        The probability of each number of components, in place of the uniform one. The numbers must
        be consecutive, and the probabilities need not sum to 1.
    phi : float or sequence of float, default 1
        The concentration of the weights, at least 0.01. A list has one entry for each component, in
        ascending order of their means.
    alpha : float, default 1.1
        The shape of the prior of a mean, at least 0.1. The predictive service time has only the
        moments of lower orders, unless there is just one component.
    beta : float, optional
        The scale of the prior of a mean, in the unit of the service times. By default it is their
        geometric mean.
    theta : float, default 0.01
        The reciprocal of a component's mean shape, above 0 and at most 1. With 1, all components
        are exponential.
    tail : float, optional
        The share of the components that belong to the tail, at least 0 and below 1. If `tail_beta`
        is given, the default is 0.5. Otherwise it is 0 if `beta` is given, and if neither is,
        :math:`0.5 \min(1, n / 300)^2` for :math:`n` positive service times.
    tail_beta : float, optional
        The scale of the means in the tail, in the unit of the service times. By default it is half
        the largest of them.
    a, b : float, default 0
        The arrival rate has a gamma prior, as if `a` arrivals had been seen in the time `b`.

    Raises
    ------
    ValueError
        If a value is out of its range. A `phi`, `alpha`, `beta` or `theta` of zero is refused,
        since a component can be empty, and the posterior would then be improper.

    Examples
    --------
    One component of the shape 1 is an exponential service. Its posterior mean is then
    ``(beta + sum(times)) / (alpha + n - 1)``, here (4 + 20) / (3 + 10 - 1).

    >>> import phasetype as ph
    >>> prior = ph.Prior(max_components=1, theta=1, alpha=3, beta=4)
    >>> post = ph.posterior([1, 3] * 5, prior=prior, sweeps=200, rng=0)
    >>> round(post.predictive.mean(), 6)
    2.0
    """

    max_components: int | None = None
    components: Mapping[int, float] | None = None
    phi: float | Sequence[float] = 1.0
    alpha: float = 1.1
    beta: float | None = None
    theta: float = 0.01
    tail: float | None = None
    tail_beta: float | None = None
    a: float = 0.0
    b: float = 0.0

    def __post_init__(self) -> None:
        sizes = _sizes(self.max_components, self.components)
        checked = {
            "max_components": max(sizes),
            "components": None if self.components is None else sizes,
            "phi": _concentrations(self.phi, max(sizes)),
            "alpha": _proper(self.alpha, "alpha", 0.1, 1e9),
            "beta": _time(self.beta, "beta"),
            "theta": _proper(self.theta, "theta", 1e-9, 1),
            "tail": _tail_share(self),
            "tail_beta": _time(self.tail_beta, "tail_beta"),
            "a": _not_negative(self.a, "a"),
            "b": _not_negative(self.b, "b"),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _size_weights(self) -> list[float]:
        """From k = 1 to the largest."""
        sizes = _sizes(self.max_components, self.components)
        return [sizes.get(k, 0.0) for k in range(1, max(sizes) + 1)]

    def _concentrations(self) -> list[float]:
        most = len(self._size_weights())
        return list(self.phi) if isinstance(self.phi, Sequence) else [self.phi] * most


def as_prior(prior: Prior | Mapping[str, Any] | None) -> Prior:
    if prior is None or isinstance(prior, Prior):
        return prior or Prior()
    if not isinstance(prior, Mapping):
        raise ValueError(f"prior must be a Prior, or a dict of its fields, not {prior!r:.60}.")
    names = [field.name for field in fields(Prior)]
    for name in prior:
        if name not in names:
            raise ValueError(f"a prior has no {name!r:.60}. Its fields are: {', '.join(names)}.")
    return Prior(**prior)


def _sizes(most: object, components: object) -> dict[int, float]:
    if most is not None:
        most = whole_number(most, "max_components", 1, MAX_COMPONENTS)
    if components is None:
        return dict.fromkeys(range(1, (most or 10) + 1), 1.0)
    if not isinstance(components, Mapping):
        raise ValueError(f"components must be {{k: probability}}, not {components!r:.60}.")
    given = {
        whole_number(k, "a number of components", 1, MAX_COMPONENTS): _not_negative(
            p, f"P(k = {k})"
        )
        for k, p in components.items()
    }
    sizes = {k: given[k] for k in sorted(given) if given[k] > 0}
    if not sizes:
        raise ValueError("components must give some k a positive probability.")
    for k in range(min(sizes), max(sizes)):
        if k not in sizes:
            raise ValueError(
                f"components leaves out k = {k}, which the sampler must pass on its way from "
                f"{min(sizes)} to {max(sizes)}. Give it a small probability."
            )
    if most not in (None, max(sizes)):
        raise ValueError(f"max_components is {most}, but components ends at {max(sizes)}.")
    return sizes


def _concentrations(phi: object, most: int) -> float | tuple[float, ...]:
    if real_array(phi, "phi").ndim == 0:
        return _proper(phi, "phi", 0.01, 1e9)
    listed = real_list(phi, "phi")
    if listed.size != most:
        raise ValueError(f"phi has {listed.size} entries, but there are up to {most} components.")
    return tuple(_proper(each, "phi", 0.01, 1e9) for each in listed)


def _time(value: object, name: str) -> float | None:
    return None if value is None else _proper(value, name, 1e-308, 1e308)


def default_tail(count: float) -> float:
    """A tail component acts like one more long service, which would bias a small sample's mean."""
    return _TAIL * min(count / _ENOUGH_FOR_TAIL, 1) ** 2


def _tail_share(prior: Prior) -> float | None:
    """None leaves it to the size of the sample."""
    if prior.tail is None:
        return _TAIL if prior.tail_beta is not None else None if prior.beta is None else 0.0
    if not 0 <= (share := real_number(prior.tail, "tail")) < 1:
        raise ValueError(f"tail is {share:g}, but must be at least 0 and below 1.")
    return share


def _proper(value: object, name: str, low: float, high: float) -> float:
    number = real_number(value, name)
    if number <= 0 or number == math.inf:
        raise ValueError(
            f"{name} is {number:g}, which makes the prior improper. A component can be empty, so "
            f"the posterior would be improper too. Give {name} a positive, finite value."
        )
    if not low <= number <= high:
        raise ValueError(f"{name} is {number:g}, but must lie between {low:g} and {high:g}.")
    return number


def _not_negative(value: object, name: str) -> float:
    if not 0 <= (number := real_number(value, name)) < math.inf:
        raise ValueError(f"{name} is {number:g}, but must be finite and not negative.")
    return number
