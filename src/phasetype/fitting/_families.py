"""The table of the families that can be fitted.

A family is a row here. The rest of the package reads the row's fields, and never asks for a family
by its name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from phasetype import _core
from phasetype.fitting import _engine_models, _model_tables, _nanda_estimators
from phasetype.fitting._estimate import Estimator
from phasetype.fitting._match_moments import METHODS as MATCHERS
from phasetype.fitting._maximum_likelihood import maximised
from phasetype.fitting._moment_estimator import by_matching_moments
from phasetype.fitting._parameter_count import most_parameters

DEFAULT_FAMILY = "acyclic"


@dataclass(frozen=True, kw_only=True)
class FitFamily:
    """All that tells the fit of one family from that of another."""

    #: The estimator of each method. "auto" is the default, and maximises the likelihood.
    methods: Mapping[str, Estimator]
    max_phases: int
    #: The search that `maximised` asks of the engine, and the distribution that its answer means.
    engine: _core.Family
    model: Callable[[_core.Fit], Any] = _engine_models.matrices
    #: How many rates and probabilities of that distribution were free, for AIC and BIC. Whole
    #: numbers, such as the phases and the shapes, are the model's size and do not count.
    parameters: Callable[[Any], int] = most_parameters
    #: How a printout shows the model.
    table: Callable[[Any, Any], _model_tables.ModelTable] = _model_tables.matrices
    #: Its place among the families that `compare` tries by default, the widest first; or 0.
    place_in_comparison: int = 0
    #: It fits counts, with a `DiscretePhaseType`.
    is_discrete: bool = False
    #: More phases do not bring it near every distribution, so a misfit calls for another family.
    is_narrow: bool = False
    #: It takes the arguments `shapes` and `branches`.
    has_shapes: bool = False
    #: False if its estimators find the number of phases in another way, at least for exact values.
    is_sized_by_bic: bool = True
    #: False if the engine solves for the size and the rate outright, and so needs no start.
    climbs_from_a_start: bool = True
    #: Its phases form a chain, which the engine can climb together with a transform.
    is_chain: bool = False
    #: That chain may be entered at any phase, so unused phases can be put in front of it.
    is_canonical: bool = False


_EM = ("auto", "em")
_EM_BY_EITHER_E_STEP = (*_EM, "em-rk4")

FAMILIES = {
    "acyclic": FitFamily(
        methods=dict.fromkeys(_EM_BY_EITHER_E_STEP, maximised)
        | dict.fromkeys(MATCHERS, by_matching_moments),
        max_phases=128,
        engine=_core.Family.acyclic,
        table=_model_tables.canonical,
        place_in_comparison=2,
        is_chain=True,
        is_canonical=True,
    ),
    # The acyclic family in another form, so a comparison leaves it out.
    "coxian": FitFamily(
        methods=dict.fromkeys(_EM_BY_EITHER_E_STEP, maximised),
        max_phases=128,
        engine=_core.Family.coxian,
        table=_model_tables.coxian,
        is_chain=True,
    ),
    "general": FitFamily(
        methods=dict.fromkeys(_EM_BY_EITHER_E_STEP, maximised),
        max_phases=32,
        engine=_core.Family.general,
        place_in_comparison=1,
    ),
    "hyperexponential": FitFamily(
        methods=dict.fromkeys(_EM, maximised),
        max_phases=64,
        engine=_core.Family.hyperexponential,
        model=_engine_models.hyperexponential,
        table=_model_tables.branches,
        place_in_comparison=4,
        is_narrow=True,
    ),
    "hyper-erlang": FitFamily(
        methods=dict.fromkeys(_EM, maximised),
        max_phases=1000,
        engine=_core.Family.hyper_erlang,
        model=_engine_models.hyper_erlang,
        parameters=lambda dist: 2 * len(dist.params["rates"]) - 1,
        table=_model_tables.branches,
        place_in_comparison=3,
        has_shapes=True,
    ),
    "erlang": FitFamily(
        methods={**dict.fromkeys(_EM, maximised), "moments": _nanda_estimators.erlang_by_moments},
        max_phases=100_000,
        engine=_core.Family.erlang,
        model=_engine_models.erlang,
        parameters=lambda dist: 1,
        table=_model_tables.branches,
        place_in_comparison=6,
        is_narrow=True,
        is_sized_by_bic=False,
        climbs_from_a_start=False,
    ),
    "hypoexponential": FitFamily(
        methods={
            **dict.fromkeys(_EM_BY_EITHER_E_STEP, _nanda_estimators.likeliest_hypoexponential),
            "moments": _nanda_estimators.two_phases_by_moments,
            "sommereder": _nanda_estimators.by_sommereders_rule,
            "algorithm-1": _nanda_estimators.algorithm_1,
        },
        max_phases=128,
        engine=_core.Family.hypoexponential,
        model=_engine_models.hypoexponential,
        parameters=lambda dist: int(dist.phases),
        table=_model_tables.in_a_row,
        place_in_comparison=5,
        is_narrow=True,
        is_sized_by_bic=False,
    ),
    "discrete": FitFamily(
        methods={**dict.fromkeys(_EM, maximised), "telek-heindl": by_matching_moments},
        max_phases=32,
        engine=_core.Family.general,
        model=_engine_models.discrete,
        is_discrete=True,
    ),
}
