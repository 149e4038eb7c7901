"""The engine's mathematics in plain NumPy and SciPy, to read, and to test and time the engine by.

The functions take bare arrays, such as a model's ``alpha`` and ``T``. They share no code with the
engine, and they check no arguments. Their rounding error grows with the fastest rate times the
value, so they are no guide to very stiff models.
"""

from phasetype.reference._arrivals import arrival_em_step, arrival_loglik, map_m_c_wait
from phasetype.reference._busy_period import busy_period_cdf
from phasetype.reference._em import Statistics, em, estep, estep_rk4, pdf, queue_objective
from phasetype.reference._kronecker import cdf_on_grid, maximum, mean_and_variance, minimum
from phasetype.reference._ph_ph_c import ph_ph_c_wait, reduced_offered_wait
from phasetype.reference._priorities import priority_replay, priority_sf
from phasetype.reference._replay import kiefer_wolfowitz, lindley
from phasetype.reference._reversible_jump import Chain, sample_posterior

__all__ = [
    "Chain",
    "Statistics",
    "arrival_em_step",
    "arrival_loglik",
    "busy_period_cdf",
    "cdf_on_grid",
    "em",
    "estep",
    "estep_rk4",
    "kiefer_wolfowitz",
    "lindley",
    "map_m_c_wait",
    "maximum",
    "mean_and_variance",
    "minimum",
    "pdf",
    "ph_ph_c_wait",
    "priority_replay",
    "priority_sf",
    "queue_objective",
    "reduced_offered_wait",
    "sample_posterior",
]
