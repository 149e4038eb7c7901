"""The options of a fit, checked."""

import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

from phasetype import _core
from phasetype._checks import (
    choice,
    generator,
    real_list,
    thread_count,
    whole_between,
    whole_number,
)
from phasetype.distributions import DiscretePhaseType, PhaseType, TransformedPhaseType
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._families import FAMILIES, FitFamily

_MAX_STARTS, _MAX_BRANCHES = 1_000, 64
MOST_PHASES_BY_BIC = 10
#: A transform does the work of many phases, so BIC tries fewer with one.
_MOST_TRANSFORMED = 6


class Ascent(NamedTuple):
    """A way to maximise the likelihood, and its default limits."""

    engine: _core.Method
    max_iter: int
    tol: float


#: The methods that maximise the likelihood. The others are formulas.
ITERATIVE = {
    "auto": Ascent(_core.Method.accelerated, 5_000, 1e-10),
    "em": Ascent(_core.Method.em, 20_000, 1e-9),
    "em-rk4": Ascent(_core.Method.em_runge_kutta, 20_000, 1e-9),
}
#: For each, the share of the length-biased likelihood (cpp/fitting/size_bias.hpp).
OBJECTIVES = {"likelihood": 0.0, "queue": 0.35}


@dataclass(frozen=True)
class Request:
    family: str
    method: str
    phases: int | None
    init: Any
    #: Those beside `init`.
    starts: int | None
    max_iter: int
    tol: float
    threads: int
    seed: int
    shapes: tuple[int, ...]
    #: Zero if the search is free.
    branches: int
    objective: str
    #: The largest size that BIC tries, where `phases` leaves it the choice.
    most_phases: int = MOST_PHASES_BY_BIC
    transform: str | None = None

    @property
    def row(self) -> FitFamily:
        """What the table of families says of this one."""
        return FAMILIES[self.family]

    @property
    def ascent(self) -> Ascent:
        """For a formula, the default one."""
        return ITERATIVE.get(self.method, ITERATIVE["auto"])

    @property
    def size_bias(self) -> float:
        return OBJECTIVES[self.objective]


def family_name(family: object) -> str:
    """As the table spells it. A model's own `family` has underscores for its hyphens."""
    hyphenated = family.replace("_", "-") if isinstance(family, str) else ""
    choice(name := hyphenated if hyphenated in FAMILIES else family, "family", FAMILIES)
    return str(name)


def request(
    phases: Any,
    family: Any,
    method: Any,
    init: Any,
    starts: Any,
    max_iter: Any,
    tol: Any,
    threads: Any,
    rng: Any,
    shapes: Any,
    branches: Any,
    objective: Any = "likelihood",
    transform: Any = None,
) -> Request:
    if isinstance(init, TransformedPhaseType):
        if transform not in (None, init.transform):
            raise ValueError(f"transform is {transform!r:.60}, but `init` has '{init.transform}'.")
        transform = init.transform
    elif transform is not None and init is not None:
        raise ValueError(
            "with a `transform`, `init` must be a TransformedPhaseType, such as a fit's dist."
        )
    family = family_name(family)
    row = FAMILIES[family]
    limit, of_family = row.max_phases, f" for the family '{family}'"
    choice(method, f"`method`{of_family}", row.methods)
    if choice(objective, "objective", OBJECTIVES) and (row.is_discrete or method != "auto"):
        remedy = "a continuous family" if row.is_discrete else '`method="auto"`'
        raise ValueError(
            f"the objective 'queue' is for continuous families and the method 'auto', not for "
            f"'{family}' by '{method}'. Use {remedy}, or `objective=\"likelihood\"`."
        )
    if transform is not None:
        choice(transform, "transform", TRANSFORMS)
        if row.is_discrete or method not in ITERATIVE or objective != "likelihood":
            raise ValueError(
                "a transform is fitted by maximum likelihood, so it takes a continuous family, "
                '`method="auto"` or `method="em"`, and `objective="likelihood"`.'
            )
    if method not in ITERATIVE and not (init is None and starts is None):
        raise ValueError(
            f"the method '{method}' is a formula, so it takes no `init` and no `starts`."
        )
    if not (shapes is None and branches is None) and (not row.has_shapes or init is not None):
        raise ValueError('`shapes` and `branches` are for `family="hyper-erlang"`, without `init`.')
    if init is not None:
        phases = _agreed(
            phases, "phases", _phases_of(init.base if transform else init, row), "`init` has"
        )
    if shapes is not None:
        shapes = [
            whole_number(shape, "a shape", 1, limit)
            for shape in real_list(shapes, "shapes").tolist()
        ]
        phases = _agreed(phases, "phases", sum(shapes), "the shapes sum to")
        branches = _agreed(branches, "branches", len(shapes), "the shapes number")
    if phases is not None:
        phases = whole_number(phases, "phases", 1, limit, of_family)
    if branches is not None:
        if phases is not None:
            whole_between(branches, "branches", 1, phases, ", since each needs a phase")
        branches = whole_number(branches, "branches", 1, _MAX_BRANCHES)
    if starts is not None:
        starts = whole_number(starts, "starts", 1, _MAX_STARTS) - (init is not None)
    defaults = ITERATIVE.get(method, ITERATIVE["auto"])
    return Request(
        family=family,
        method=method,
        phases=phases,
        init=init,
        starts=starts,
        max_iter=defaults.max_iter
        if max_iter is None
        else whole_number(max_iter, "max_iter", 1, 2 * 10**9),
        tol=defaults.tol if tol is None else _tolerance(tol),
        threads=thread_count(threads),
        seed=int(generator(rng).integers(2**63)),
        shapes=tuple(shapes or ()),
        branches=branches or 0,
        objective=objective,
        most_phases=_MOST_TRANSFORMED if transform else MOST_PHASES_BY_BIC,
        transform=transform,
    )


def _agreed(given: object, name: str, implied: int, reason: str) -> int:
    if given is not None and given != implied:
        raise ValueError(f"{name} is {given}, but {reason} {implied}. Leave `{name}` out.")
    return implied


def _phases_of(init: object, row: FitFamily) -> int:
    kind = DiscretePhaseType if row.is_discrete else PhaseType
    if not isinstance(init, PhaseType | DiscretePhaseType) or not isinstance(init, kind):
        raise ValueError(
            f"init must be a {kind.__name__}, such as result.dist, not {type(init).__name__}."
        )
    if init.mass_at_zero == 1 and not init.alpha.any():
        raise ValueError("init has all its mass at zero. Start from a model that enters a phase.")
    return init.phases


def _tolerance(tol: object) -> float:
    if not isinstance(tol, numbers.Real) or tol < 0 or not tol < 1e300:
        raise ValueError(f"tol is {tol!r:.60}, but must be a finite number, zero or more.")
    return float(tol)
