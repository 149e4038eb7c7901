"""From a user's table of covariates to a matrix of numbers, with categories as indicators."""

import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype._text import amount, listing
from phasetype.traces._chunk import in_seconds

MAX_COEFFICIENTS = 200
#: A column is collinear if those before it leave less than this share of its spread unexplained.
_COLLINEAR = 1e-7


class Covariate(NamedTuple):
    name: str
    #: Those of a category, of which the first is the reference. A number has none.
    levels: tuple[Any, ...] = ()

    @property
    def names(self) -> list[str]:
        """Of its coefficients, as statsmodels writes them."""
        return [f"{self.name}[T.{level}]" for level in self.levels[1:]] or [self.name]

    def coded(self, cells: NDArray[Any]) -> Floats:
        """A row for each of its coefficients."""
        if not self.levels:
            if cells.dtype == object:
                raise ValueError(f"the covariate {self.name!r} is a number, not {cells[0]!r:.60}.")
            return cells[None, :]
        places = {level: place for place, level in enumerate(self.levels)}
        try:
            codes = np.array([places[cell] for cell in cells.tolist()])
        except KeyError as error:
            raise ValueError(
                f"the covariate {self.name!r} has no category {error.args[0]!r:.60}. "
                f"It has {listing(map(str, self.levels))}."
            ) from None
        return np.asarray(np.arange(1, len(self.levels))[:, None] == codes, np.float64)


@dataclass(frozen=True)
class Coding:
    covariates: tuple[Covariate, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for covariate in self.covariates for name in covariate.names)

    def doubts(self) -> Iterator[str]:
        """On labels that may be one category, spelt in several ways."""
        for name, levels in self.covariates:
            spellings = defaultdict(list)
            for level in levels:
                spellings[_plainly(str(level))].append(level)
            if alike := [same for same in spellings.values() if len(same) > 1]:
                shown = "; ".join(
                    " and ".join(f"{each!r:.40}" for each in same) for same in alike[:5]
                )
                yield (
                    f"The covariate {name!r} has labels that differ only in case, blanks or stray "
                    f"marks: {shown}{'; and more' * (len(alike) > 5)}. Each is a "
                    "category of its own. If they mean the same, spell them alike."
                )

    def row(self, x: Any) -> Floats:
        """One case, given by name, in the order of the columns, or already coded."""
        own = [covariate.name for covariate in self.covariates]
        cells = _named(x)
        if cells is None and hasattr(x, "keys") and set(own) & set(map(str, x.keys())):
            cells = {str(name): cell for name, cell in x.items()}  # a row of pandas
        if cells is None:
            listed = np.array(x, object).ravel().tolist()
            if len(listed) == len(self.names) != len(own):
                return Coding(tuple(map(Covariate, self.names))).row(listed)
            if len(listed) != len(own):
                raise ValueError(
                    f"x has {amount(len(listed), 'value')}, but must be one case, with a value "
                    f"for each of {listing(own)}."
                )
            cells = dict(zip(own, listed, strict=True))
        parts = []
        for covariate in self.covariates:
            if covariate.name not in cells:
                raise ValueError(f"x lacks the covariate {covariate.name!r}.")
            given = cells[covariate.name]
            is_one = isinstance(given, str | bytes | np.generic) or not hasattr(given, "__len__")
            labels = [level for level in covariate.levels if is_one and str(level) == str(given)]
            if labels:  # which may be of any type, such as pandas' intervals
                column = np.empty(1, object)
                column[0] = labels[0]
            else:
                column = _cells(covariate.name, [given] if is_one else given)
            if column.size != 1:
                raise ValueError(f"x has {column.size:,} rows, but must be one case.")
            parts.append(covariate.coded(column)[:, 0])
        return np.concatenate(parts)


def _plainly(label: str) -> str:
    """Without case, blanks, colour codes, markup, a closing stop, or zeros after the point."""
    letters = re.sub(
        r"\x1b\[[\d;]*m|</?[a-z]+>|&nbsp;", "", unicodedata.normalize("NFKC", label).casefold()
    )
    bare = "".join(each for each in letters if each.isprintable() and each != " ")
    return re.sub(r"^([*_`]+)(.+)\1$", r"\2", re.sub(r"(?<=\d)\.0+$|\.$", "", bare))


def design(covariates: Any, used: NDArray[np.bool_]) -> tuple[Coding, Floats]:
    """The coding, and a matrix with a row for each coefficient and a column for each used case."""
    columns = _named(covariates)
    columns = _unnamed(covariates) if columns is None else columns
    if not columns:
        raise ValueError("there are no covariates. Give at least one, or use fit.")
    found, parts, count = [], [], 0
    for name, column in columns.items():
        cells = _cells(name, column)
        if cells.size != used.size:
            raise ValueError(
                f"there are {amount(used.size, 'duration')}, but the covariate {name!r} has "
                f"{amount(cells.size, 'value')}. Give it one for each duration."
            )
        cells = cells[used]
        if np.all(cells == cells[0]):
            raise ValueError(
                f"the covariate {name!r} is constant, so it has no effect to estimate. Leave it "
                "out: the base's rates take the place of an intercept."
            )
        found.append(Covariate(name, _levels(column, cells)))
        if (count := count + len(found[-1].names)) > MAX_COEFFICIENTS:
            raise LimitError(
                f"with the covariate {name!r} there are {count:,} coefficients, and the limit is "
                f"{MAX_COEFFICIENTS}. Each category but the first has one, so merge categories, "
                "or give numbers as numbers."
            )
        parts.append(found[-1].coded(cells))
    return Coding(tuple(found)), np.concatenate(parts)


def whitened(x: Floats, names: tuple[str, ...]) -> tuple[Floats, Floats, Floats]:
    """Uncorrelated covariates z of variance one, the means, and M with x @ M c = z @ c + const."""
    count = x.shape[1]
    if count <= len(x) + 1:
        raise ValueError(
            f"{amount(count, 'positive duration')} cannot determine "
            f"{amount(len(x), 'coefficient')} and a distribution. Use fewer `covariates`."
        )
    sizes = np.maximum(np.abs(x).max(axis=1), 1e-300)
    z = x / sizes[:, None]
    means = z.mean(axis=1)
    z -= means[:, None]
    spreads = z.std(axis=1)
    for index in np.flatnonzero(spreads < 1e-14)[:1]:
        raise ValueError(
            f"the covariate {names[index]!r} is constant among the positive durations, so it has "
            "no effect to estimate. Leave it out."
        )
    z /= spreads[:, None]
    mixing = np.eye(len(x))
    # Gram and Schmidt, twice over. The bits of np.linalg.qr change with the number of threads.
    for j in range(len(x)):
        for _ in range(2):
            shares = np.einsum("kn,n->k", z[:j], z[j]) / count
            z[j] -= np.einsum("k,kn->n", shares, z[:j])
            mixing[:, j] -= mixing[:, :j] @ shares
        if (left := z[j].std()) < _COLLINEAR:
            others = (repr(names[i]) for i in np.flatnonzero(np.abs(mixing[:j, j]) > 1e-5))
            raise ValueError(
                f"the covariate {names[j]!r} is collinear with {listing(others)}, so their "
                "effects cannot be told apart. Leave one out."
            )
        z[j] /= left
        mixing[:, j] /= left
    return z, means * sizes, mixing / (spreads * sizes)[:, None]


def _named(table: Any) -> dict[str, Any] | None:
    """The columns of a mapping, a data frame or a structured array."""
    if isinstance(table, Mapping):
        names = list(table)
    elif hasattr(table, "column_names"):
        names = table.column_names
    elif hasattr(table, "columns"):
        names = list(table.columns)
    elif not (names := getattr(getattr(table, "dtype", None), "names", None) or []):
        return None
    texts = list(map(str, names))
    if len(set(texts)) < len(texts):
        twice = max(texts, key=texts.count)
        raise ValueError(f"two covariates are named {twice!r}. Rename one, or leave it out.")
    return {text: table[name] for text, name in zip(texts, names, strict=True)}


def _unnamed(table: Any) -> dict[str, Any]:
    is_list = isinstance(table, list | tuple)  # whose rows may mix numbers and words
    array = np.array(table, object) if is_list else np.asanyarray(table)
    if array.ndim == 1:
        return {str(getattr(table, "name", None) or "x1"): table}
    if array.ndim != 2:
        raise ValueError(
            "covariates must be an array with a row for each duration, a mapping of columns or a "
            f"data frame, not {table!r:.60}."
        )
    return {f"x{j + 1}": array[:, j] for j in range(array.shape[1])}


def _cells(name: str, column: Any) -> NDArray[Any]:
    """Finite doubles, or labels as objects."""

    def refuse(faulty: Any, what: str, remedy: str = "Fill it in, or drop the row") -> None:
        for index in np.flatnonzero(faulty)[:1]:
            raise ValueError(f"the covariate {name!r} is {what} at index {index}. {remedy}.")

    if hasattr(column, "compressed"):
        refuse(column.mask, "missing")
    if _is_categorical(column):
        lister = next(n for n in ("to_pylist", "to_list", "tolist") if hasattr(column, n))
        cells = np.array(getattr(column, lister)(), object)
    else:
        cells = np.array(column, object) if isinstance(column, list | tuple) else np.asarray(column)
        cells = np.asarray(in_seconds(cells))
    if cells.ndim != 1:
        raise ValueError(f"the covariate {name!r} has the shape {cells.shape}, but is one column.")
    if cells.dtype.kind in "OUST":
        cells = (cells.astype(str) if cells.dtype.kind == "S" else cells).astype(object)
        kinds = set(map(type, cells))
        if all(issubclass(kind, str) for kind in kinds):
            return cells
        refuse([_is_missing(cell) for cell in cells], "missing")
        if _is_categorical(column):
            return cells
        if not all(issubclass(kind, numbers.Number | np.bool_) for kind in kinds):
            shown = listing(sorted(kind.__name__ for kind in kinds))
            raise ValueError(
                f"the covariate {name!r} holds {shown}, but must be all numbers or all words."
            )
        cells = np.array(cells.tolist(), complex if complex in kinds else np.float64)
    if cells.dtype.kind not in "fiub":
        raise ValueError(
            f"the covariate {name!r} holds {cells.dtype}, but must be real numbers or words. "
            "Give a date as the time since some origin."
        )
    cells = cells.astype(np.float64)
    refuse(np.isnan(cells), "missing")
    refuse(np.isinf(cells), "infinite", "Fix or drop the row")
    return cells


def _is_missing(cell: Any) -> bool:
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(cell, numbers.Number) and cell != cell


def _is_categorical(column: Any) -> bool:
    """By its type in pandas, polars or pyarrow."""
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    return kind.lower().startswith(("categor", "enum", "dictionary"))


def _levels(column: Any, cells: NDArray[Any]) -> tuple[Any, ...]:
    """Those that occur, in the order that the column's type declares, or else sorted."""
    if cells.dtype != object:
        return ()
    seen = set(cells.tolist())
    kind = getattr(column, "dtype", None)
    if str(kind).startswith(("category", "Enum")):
        return tuple(level for level in kind.categories.to_list() if level in seen)  # type: ignore[union-attr]
    return tuple(sorted(seen))
