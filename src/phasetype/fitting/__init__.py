"""Maximum-likelihood fits."""

from phasetype.fitting._diagnosis import FitWarning
from phasetype.fitting._estep import EStepResult, estep
from phasetype.fitting._fit import fit
from phasetype.fitting._progress import Progress
from phasetype.fitting._result import Candidate, FitResult

__all__ = ["Candidate", "EStepResult", "FitResult", "FitWarning", "Progress", "estep", "fit"]
