"""Fits by likelihood and by moments, and how good they are."""

from phasetype._warnings import FitWarning
from phasetype.fitting._approximate import approximate
from phasetype.fitting._bootstrap import BootstrapResult, bootstrap
from phasetype.fitting._compare import Comparison, compare
from phasetype.fitting._estep import EStepResult, estep
from phasetype.fitting._fit import fit
from phasetype.fitting._fit_many import fit_many
from phasetype.fitting._fit_table import FitTable
from phasetype.fitting._goodness_of_fit import GoodnessOfFit, goodness_of_fit
from phasetype.fitting._judge import Measures, judge
from phasetype.fitting._match_moments import match_moments
from phasetype.fitting._progress import Progress
from phasetype.fitting._regression import regress
from phasetype.fitting._regression_result import RegressionResult
from phasetype.fitting._result import Candidate, FitResult

__all__ = [
    "BootstrapResult",
    "Candidate",
    "Comparison",
    "EStepResult",
    "FitResult",
    "FitTable",
    "FitWarning",
    "GoodnessOfFit",
    "Measures",
    "Progress",
    "RegressionResult",
    "approximate",
    "bootstrap",
    "compare",
    "estep",
    "fit",
    "fit_many",
    "goodness_of_fit",
    "judge",
    "match_moments",
    "regress",
]
