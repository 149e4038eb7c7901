"""Models for other programs: Ciw, and EMpht's `phases` file."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._checks import FilePath, Floats
from phasetype._errors import LimitError
from phasetype._files import read_text, write_whole

if TYPE_CHECKING:
    from phasetype.distributions._continuous import PhaseType

_MAX_PHASES = 2000
_MAX_BYTES = 128 * 2**20
#: Seven digits move a number by at most this share of itself.
_ROUNDING = 5.001e-7


def _dense(model: PhaseType, reader: str) -> Floats:
    if model.phases > _MAX_PHASES:
        raise LimitError(
            f"{reader} needs the whole matrix, and the model has {model.phases:,} phases. "
            f"The limit is {_MAX_PHASES:,}."
        )
    T = model.T
    return np.array(T if isinstance(T, np.ndarray) else T.toarray())


def to_ciw(model: PhaseType) -> Any:
    try:
        import ciw
    except ImportError:
        raise ImportError("to_ciw needs the package Ciw: pip install ciw") from None
    # Ciw wants each row to sum to within 1e-10 of zero, whatever its rates. On a grid of one unit
    # in the last place of the diagonal, every partial sum is exact.
    rows = np.column_stack([_dense(model, "Ciw"), model.exits])
    for i, row in enumerate(rows):
        if abs(sum(row.tolist())) > 1e-11:
            unit = 2 * math.ulp(row[i])
            row[i] = 0
            row[:] = np.round(row / unit) * unit
            row[i] = -row.sum()
    start = np.minimum([*model.alpha, model.mass_at_zero], 1)
    return ciw.dists.PhaseType(start.tolist(), [*rows.tolist(), [0.0] * start.size])


def write_empht(model: PhaseType, path: FilePath) -> None:
    rows = np.column_stack([model.alpha, _dense(model, "EMpht")])
    text = "".join("\t".join(f"{value:e}" for value in row) + "\n" for row in rows.tolist())
    try:
        mean = type(model)(*_parsed(text)).mean()
    except ValueError as error:
        raise ValueError(f"seven digits cannot hold this model, so use save: {error}") from None
    write_whole(path, [text.encode()])
    if not math.isclose(mean, model.mean(), rel_tol=1e-4):
        message = f"in seven digits the mean is {mean:.6g}, not {model.mean():.6g}. Prefer save."
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def read_empht(path: FilePath) -> tuple[Floats, Floats]:
    return _parsed(read_text(path, _MAX_BYTES))


def _parsed(text: str) -> tuple[Floats, Floats]:
    """alpha and T, with sums that pass their bounds by rounding alone put back."""
    lines = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not lines:
        raise ValueError("it is empty.")
    rows = []
    for n, cells in lines:
        if len(cells) != len(lines) + 1:
            raise ValueError(
                f"line {n} has {len(cells)} fields, but each of its {len(lines)} rows needs "
                f"{len(lines) + 1}: a start probability, then a row of T."
            )
        try:
            rows.append([float(cell.replace("_", "?")) for cell in cells])
        except ValueError as error:
            raise ValueError(f"line {n}: {error!s:.80}.") from None
    table = np.array(rows)
    alpha, T = table[:, 0], table[:, 1:]
    if not np.all(np.abs(table) <= 1e305):
        return alpha, T
    if abs(alpha.sum() - 1) <= _ROUNDING:
        alpha /= alpha.sum()
    for i, row in enumerate(T):
        if 0 < (excess := math.fsum(row)) <= -2 * _ROUNDING * row[i]:
            row[i] -= excess
    return alpha, T
