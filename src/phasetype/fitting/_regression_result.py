"""A fitted regression: its table, and its distribution for a case."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats, probability
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, figure, finite, joined, paragraphs, printable, table
from phasetype.distributions import PhaseType, TransformedPhaseType
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.distributions._write_file import encode, write
from phasetype.fitting._covariates import Coding
from phasetype.fitting._regression_likelihood import chain


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegressionResult(ShownInNotebook):
    """The result of `regress`. Print it for a table of the coefficients.

    Attributes
    ----------
    names : tuple of str
        The name of each coefficient. Each label of a category but the first has one, such as
        "disk[T.old]".
    coefficients : ndarray
        The estimates, in that order. A positive one makes the durations shorter.
    covariance : ndarray
        Their covariance matrix: the inverse of the observed information, profiled over all other
        parameters.
    loglik : float
        The log-likelihood, which can be compared with that of `fit` on the same data.
    parameters : int
        The count for AIC and BIC: the coefficients, 2p - 1 for a base of p phases, those of the
        transform, and one for mass at zero.
    n : float
        The number of values, or the sum of their weights.
    phases : int
        The number of phases of the base.
    transform : str or None
        The name of the transform.
    parameter : float, tuple or None
        The transform's parameter, as `TransformedPhaseType` has it.
    converged : bool
        False if the fit stopped while the likelihood still rose.
    warnings : tuple of str
        The text of each `FitWarning` that the fit gave.

    Examples
    --------
    With one phase and two values in each group, the standard error is ``sqrt(1 / 2 + 1 / 2)``.

    >>> import phasetype as ph
    >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
    >>> print(r.names, r.standard_errors.round(4), r.pvalues.round(4))
    ('disk[T.old]',) [1.] [0.4882]
    """

    names: tuple[str, ...]
    coefficients: Floats
    covariance: Floats
    loglik: float
    parameters: int
    n: float
    phases: int
    transform: str | None
    parameter: Any
    converged: bool
    warnings: tuple[str, ...]
    _coding: Coding
    #: The base is kept at the covariates' means, since at zero its rates may be out of range.
    _means: Floats
    #: The covariates' standard deviations.
    _spreads: Floats
    _alpha: Floats
    _log_rates: Floats
    _censored: float

    @property
    def standard_errors(self) -> Floats:
        """The standard error of each coefficient; infinite for one that the data do not bound."""
        return np.asarray(np.sqrt(self.covariance.diagonal()))

    @property
    def z(self) -> Floats:
        """Each coefficient over its standard error, or NaN where that is infinite."""
        errors = self.standard_errors
        return self.coefficients / np.where((errors > 0) & (errors < math.inf), errors, math.nan)

    @property
    def pvalues(self) -> Floats:
        """For each coefficient, the p-value of Wald's two-sided test that it is zero."""
        return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in self.z])

    @property
    def aic(self) -> float:
        """Akaike's information criterion, ``2 * parameters - 2 * loglik``. Lower is better."""
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, ``parameters * log(n) - 2 * loglik``."""
        return self.parameters * math.log(max(self.n, 1)) - 2 * self.loglik

    @property
    def base(self) -> PhaseType:
        """The base: the model where each number is zero and each category has its first label.

        With a transform h, it is the distribution of h(X) there, and not that of the duration X.
        """
        return self._base_at(np.zeros(len(self.names)))

    def intervals(self, confidence: float = 0.95) -> Floats:
        r"""Return Wald's confidence interval for each coefficient.

        It is :math:`\beta \pm z s`, where :math:`s` is the standard error and :math:`z` the normal
        quantile at ``(1 + confidence) / 2``.

        Parameters
        ----------
        confidence : float, default 0.95
            The level of the intervals, between 0 and 1.

        Returns
        -------
        ndarray of shape (coefficients, 2)
            The lower and the upper end for each coefficient.

        Examples
        --------
        >>> ph.regress([1, 3, 2, 6], [0, 0, 1, 1], 1).intervals().round(3).tolist()
        [[-2.653, 1.267]]
        """
        width = -NormalDist().inv_cdf((1 - probability(confidence, "confidence")) / 2)
        return self.coefficients[:, None] + np.outer(self.standard_errors, [-width, width])

    def predict(self, x: Any) -> Any:
        """Return the distribution of the duration for one case.

        Parameters
        ----------
        x : mapping, row of a data frame, or sequence
            A value for each covariate, by name or in their order, with a category as its label.
            It may instead have a number for each coefficient.

        Returns
        -------
        PhaseType or TransformedPhaseType

        Raises
        ------
        ValueError
            If `x` lacks a covariate, has a label that the data did not have, or lies so far from
            the data that the rates overflow.

        Examples
        --------
        >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
        >>> round(r.predict({"disk": "old"}).mean(), 4)
        4.0
        """
        return self._transformed(self._base_at(self._coding.row(x)))

    def save(self, path: FilePath) -> None:
        """Write the regression as JSON, whole or not at all. `load` reads it back.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Examples
        --------
        >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
        >>> r.save("disks.json")
        >>> round(ph.load("disks.json").predict({"disk": "old"}).mean(), 4)
        4.0
        """
        write(self, path)

    def _fields(self) -> dict[str, Any]:
        from phasetype.fitting._regression_file import fields_of

        return fields_of(self)

    @property
    def _typical(self) -> Any:
        """The distribution at the covariates' means."""
        return self._transformed(self._base_at(self._means))

    def _transformed(self, base: PhaseType) -> Any:
        return (
            TransformedPhaseType(base, self.transform, self.parameter) if self.transform else base
        )

    def _base_at(self, row: Floats) -> PhaseType:
        with np.errstate(all="ignore"):
            logs = self._log_rates + (row - self._means) @ self.coefficients
        if not np.abs(logs).max() < 650:
            raise ValueError(
                "these covariates lie so far from those of the data that the rates are out of "
                "range. The base is the model where they are zero. Predict for a case nearer to "
                "the data, or centre the covariates, as by subtracting a year."
            )
        return chain(self._alpha, np.exp(logs))

    def _rows(self) -> list[list[Any]]:
        columns = self.coefficients, self.standard_errors, self.z, self.pvalues, *self.intervals().T
        return [list(row) for row in zip(self.names, *(c.tolist() for c in columns), strict=True)]

    def _sections(self) -> tuple[Section, Section]:
        kind = TRANSFORMS[self.transform] if self.transform else None
        values = zip(kind.names, np.atleast_1d(self.parameter), strict=True) if kind else ()
        zero = 1 - float(self._alpha.sum())
        facts = [
            ["No. Observations:", f"{self.n:,.10g}"],
            *[["Censored or rounded:", f"{self._censored:,.10g}"]] * (self._censored > 0),
            ["Phases:", str(self.phases)],
            ["Transform:", self.transform or "none"],
            *([f"{name.capitalize()}:", f"{value:.8g}"] for name, value in values),
            *[["Mass at zero:", figure(zero)]] * (zero > 1e-14),
            ["Log-Likelihood:", f"{self.loglik:.3f}"],
            ["AIC:", f"{self.aic:.3f}"],
            ["BIC:", f"{self.bic:.3f}"],
        ]
        rows = [["", "coef", "std err", "z", "P>|z|", "[0.025", "0.975]"]]
        for name, own, error, z, p, *ends in self._rows():
            tests = ("-" if math.isnan(z) else f"{each:.3f}" for each in (z, p))
            rows.append([printable(name), _cell(own), _cell(error), *tests, *map(_cell, ends)])
        return Section("The fit", facts, has_header=False), Section("Coefficients", rows)

    def _notes(self) -> list[str]:
        notes = ["All rates are multiplied by exp(x @ coef): a positive coef shortens durations."]
        return notes + [
            printable(f"The reference of {each.name} is {each.levels[0]}.")
            for each in self._coding.covariates
            if each.levels
        ]

    def __repr__(self) -> str:
        facts, rows = (section.rows for section in self._sections())
        head, *lines = table(rows).splitlines()
        thick, thin = "=" * (len(head) + 2), "-" * (len(head) + 2)
        title = "Phase-type regression results".center(len(thick)).rstrip()
        return joined(
            "\n".join([title, thick, table(facts), thick, head, thin, *lines, thick]),
            paragraphs(self._notes()),
            paragraphs(f"Warning: {text}" for text in self.warnings),
        )

    def _document(self) -> dict[str, Any]:
        """What `phasetype fit --covariates --json` prints."""
        names = "n phases transform parameter loglik parameters aic bic converged"
        keys = "name", "coefficient", "standard_error", "z", "pvalue", "low", "high"
        covariates = self._coding.covariates
        return {
            **{name: getattr(self, name) for name in names.split()},
            "coefficients": [
                finite(dict(zip(keys, row, strict=True))) | {"mean": mean}
                for row, mean in zip(self._rows(), self._means.tolist(), strict=True)
            ],
            "references": {each.name: each.levels[0] for each in covariates if each.levels},
            "warnings": list(self.warnings),
            "model": encode(self._typical),
        }


def _cell(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 else f"{value:.3g}"
