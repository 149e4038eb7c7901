"""The result of `fit_many`."""

import csv
import io
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from phasetype._checks import FilePath
from phasetype._files import write_whole
from phasetype._notebook import ShownInNotebook
from phasetype._text import Section, amount, printable
from phasetype._warnings import FitWarning
from phasetype.fitting._extrapolation import legend
from phasetype.fitting._result import FitResult

_SCORES = ("n", "zeros", "phases", "loglik", "aic", "bic", "converged")
_QUANTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99}
_COLUMNS = ("group", *_SCORES, "mean", "std", *_QUANTILES, "warnings", "error", "observed_max")
_OTHER_FORMATS = (".xlsx", ".xls", ".ods", ".parquet", ".arrow", ".feather", ".gz", ".zip")
#: A printed table shows so many of its warnings.
_NOTES = 10

type Outcome = FitResult | Exception


class FitTable(Mapping[Any, FitResult], ShownInNotebook):
    """The result of `fit_many`: a read-only mapping from each trace's name to its `FitResult`.

    A trace that could not be fitted is not among the keys, but in `failures`. Print the mapping for
    a table.

    Parameters
    ----------
    results : mapping
        For each name, its `FitResult`, or the exception or message that says why it has none.

    Examples
    --------
    >>> import phasetype as ph
    >>> fits = ph.fit_many({"monday": [1, 2, 3], "tuesday": [2, 4, 9]}, phases=1)
    >>> list(fits), round(fits["tuesday"].dist.mean(), 6), fits.failures
    (['monday', 'tuesday'], 5.0, {})
    """

    def __init__(self, results: Mapping[Any, Outcome | str], /) -> None:
        self._results: dict[Any, Outcome] = {
            name: ValueError(fit) if isinstance(fit, str) else fit for name, fit in results.items()
        }
        self._fits = {name: fit for name, fit in results.items() if isinstance(fit, FitResult)}

    def __getitem__(self, name: Any) -> FitResult:
        if isinstance(why := self._results[name], Exception):
            raise KeyError(f"{name!r:.60} could not be fitted: {why}")
        return self._fits[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def failures(self) -> dict[Any, str]:
        """The error message of each trace that could not be fitted, by the trace's name."""
        return {name: str(error) for name, error in self.errors.items()}

    @property
    def errors(self) -> dict[Any, Exception]:
        """The exception of each trace that could not be fitted, by the trace's name.

        Its type tells a `LimitError` from bad input.
        """
        return {name: why for name, why in self._results.items() if isinstance(why, Exception)}

    def rows(self) -> list[dict[str, Any]]:
        """Return a row of figures for each trace, in the form that ``pandas.DataFrame`` takes.

        Returns
        -------
        list of dict
            The keys are ``group`` (the name); the fit's ``n``, ``zeros``, ``phases``, ``loglik``,
            ``aic``, ``bic`` and ``converged``; the model's ``mean``, ``std`` and quantiles ``p50``,
            ``p90`` and ``p99``; ``warnings``; ``error``; and ``observed_max``, the end of the
            observed range. A trace that failed has None for all but ``group`` and ``error``.

        Examples
        --------
        >>> [row] = ph.fit_many({"monday": [1, 2, 3]}, phases=1).rows()
        >>> row["group"], round(row["mean"], 6), row["error"]
        ('monday', 2.0, None)
        """
        return [
            dict.fromkeys(_COLUMNS) | {"group": name} | _figures(result)
            for name, result in self._results.items()
        ]

    def save(self, path: FilePath) -> None:
        """Write the table to a file, whole or not at all.

        Parameters
        ----------
        path : str or path-like
            A name that ends in .json gets every fit with its model. Any other gets the `rows` as
            CSV, with tabs for commas if it ends in .tsv.

        Raises
        ------
        ValueError
            If the name ends as that of another format does, such as .xlsx or .parquet.

        Examples
        --------
        >>> from pathlib import Path
        >>> ph.fit_many({"monday": [1, 2, 3]}, phases=1).save("fits.csv")
        >>> Path("fits.csv").read_text().split(",")[:4]
        ['group', 'n', 'zeros', 'phases']
        """
        suffix = Path(path).suffix.lower()
        if suffix == ".json":
            return write_whole(path, [json.dumps(self._document(), allow_nan=False).encode()])
        if suffix in _OTHER_FORMATS:
            raise ValueError(f"a table is saved as .csv, .tsv or .json, and not as {suffix}.")
        text = io.StringIO()
        # With all text in quotes, no spreadsheet takes a semicolon in it for the start of a cell.
        delimiter = "\t" if suffix == ".tsv" else ","
        writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
        text.write(delimiter.join(_COLUMNS) + "\r\n")
        for row in self.rows():
            row["group"] = str(row["group"])
            writer.writerow(
                _inert(cell) if isinstance(cell, str) else cell for cell in row.values()
            )
        write_whole(path, [text.getvalue().encode()])

    def _warn(self) -> None:
        if failures := self.failures:
            name, why = next(iter(failures.items()))
            share = f"{len(failures):,} of {amount(len(self._results), 'trace')}"
            text = f"{share} could not be fitted. The first is {name!r:.60}: {why}"
            warnings.warn(text, FitWarning, stacklevel=3)

    def _document(self) -> dict[str, Any]:
        return {
            "fits": [{"group": str(name), **fit._document()} for name, fit in self.items()],
            "failures": {str(name): why for name, why in self.failures.items()},
        }

    def __repr__(self) -> str:
        shown = ["mean", "std", *_QUANTILES]
        lines = [["", "n", "phases", "log-likelihood", *shown]]
        notes = []
        for name, fit in self.items():
            label = printable(str(name))[:60]
            counts = amount(fit.n, "value").split()[0], str(fit.phases), f"{fit.loglik:.2f}"
            lines.append([label, *counts, *fit._reach.marked(list(_QUANTILES.values()))])
            notes += [f"Warning, {label}: {text}" for text in fit.warnings]
        if len(notes) > _NOTES:
            notes[_NOTES:] = [f"The saved table has {len(notes) - _NOTES:,} more warnings."]
        for name, why in self.failures.items():
            notes.append(f"Not fitted, {printable(str(name))[:60]}: {printable(why)}")
        title = f"Fits of {len(self):,} of {amount(len(self._results), 'trace')}"
        section = Section(
            title, lines, remark=legend("its trace's observed range", *(line[1:] for line in lines))
        )
        return "\n\n".join(filter(None, [str(section), "\n".join(notes)]))


def _figures(fit: Outcome) -> dict[str, Any]:
    if isinstance(fit, Exception):
        return {"error": str(fit)}
    quantiles = fit.dist.ppf(list(_QUANTILES.values())).tolist()
    return {
        **{name: getattr(fit, name) for name in _SCORES},
        "mean": fit.dist.mean(),
        "std": fit.dist.std(),
        **dict(zip(_QUANTILES, quantiles, strict=True)),
        "warnings": " ".join(fit.warnings) or None,
        "observed_max": fit.observed_range[1],
    }


def _inert(text: str) -> str:
    """A spreadsheet shows a cell that starts with an apostrophe, and does not compute it."""
    text = printable(text)
    return "'" + text if re.match(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]", text) else text
