"""A fitted regression: its table, and its distribution for a case."""

import math
from dataclasses import dataclass
from html import escape
from statistics import NormalDist
from typing import Any

import numpy as np

from phasetype._checks import FilePath, Floats, probability
from phasetype._text import Section, figure, finite, joined, paragraphs, printable, table
from phasetype.distributions import PhaseType, TransformedPhaseType
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.distributions._write_file import encode, write
from phasetype.fitting._covariates import Coding
from phasetype.fitting._regression_likelihood import chain


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RegressionResult:
    """What `regress` returns. Print it for a table of the coefficients.

    Examples
    --------
    >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
    >>> print(r.names, r.standard_errors.round(4), r.pvalues.round(4))
    ('disk[T.old]',) [1.] [0.4882]
    """

    #: Of the coefficients. Each category but the first has one, such as "disk[T.old]".
    names: tuple[str, ...]
    #: A positive one makes the durations shorter.
    coefficients: Floats
    #: The inverse of the observed information, profiled over all other parameters.
    covariance: Floats
    loglik: float
    #: The coefficients, 2p - 1 for the base, those of the transform, and one for mass at zero.
    parameters: int
    #: The number of values, or the sum of their weights.
    n: float
    phases: int
    transform: str | None
    #: That of the transform, as `TransformedPhaseType` has it; None without one.
    parameter: Any
    #: False if the ascent stopped at its limit on iterations.
    converged: bool
    #: The texts of the `FitWarning`s that the fit gave.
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
        """Infinite for a coefficient that the data do not bound."""
        return np.asarray(np.sqrt(self.covariance.diagonal()))

    @property
    def z(self) -> Floats:
        """The coefficients over their standard errors; NaN where those are infinite."""
        errors = self.standard_errors
        return self.coefficients / np.where((errors > 0) & (errors < math.inf), errors, math.nan)

    @property
    def pvalues(self) -> Floats:
        """Of Wald's two-sided test that a coefficient is zero."""
        return np.array([math.erfc(abs(z) / math.sqrt(2)) for z in self.z])

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return self.parameters * math.log(max(self.n, 1)) - 2 * self.loglik

    @property
    def base(self) -> PhaseType:
        """The distribution of h(X) where all numbers are zero and all categories their first."""
        return self._base_at(np.zeros(len(self.names)))

    def intervals(self, confidence: float = 0.95) -> Floats:
        """Return Wald's intervals, as a row of two ends for each coefficient.

        Examples
        --------
        >>> ph.regress([1, 3, 2, 6], [0, 0, 1, 1], 1).intervals().round(3).tolist()
        [[-2.653, 1.267]]
        """
        width = -NormalDist().inv_cdf((1 - probability(confidence, "confidence")) / 2)
        return self.coefficients[:, None] + np.outer(self.standard_errors, [-width, width])

    def predict(self, x: Any) -> Any:
        """Return the distribution for one case: a `PhaseType`, or a `TransformedPhaseType`.

        Parameters
        ----------
        x : mapping, row of a data frame, or sequence
            A value for each covariate, by name or in their order, with a category as its label.
            It may also have a number for each coefficient.

        Examples
        --------
        >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
        >>> round(r.predict({"disk": "old"}).mean(), 4)
        4.0
        """
        return self._transformed(self._base_at(self._coding.row(x)))

    def save(self, path: FilePath) -> None:
        """Write the regression as JSON, whole or not at all. `load` reads it back.

        Examples
        --------
        >>> import tempfile
        >>> r = ph.regress([1, 3, 2, 6], {"disk": ["new", "new", "old", "old"]}, 1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     r.save(f"{folder}/disks.json")
        ...     round(ph.load(f"{folder}/disks.json").predict({"disk": "old"}).mean(), 4)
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

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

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
