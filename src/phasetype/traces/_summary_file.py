"""The summary file (docs/files.md).

It holds each bin's lower edge and moments, as that page defines them. Only `_bins_of` and
`_engine_of` know how the engine lays them out.
"""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError, reworded
from phasetype._json import numbers, read_json, versioned
from phasetype.traces._bins import Bins, Rest
from phasetype.traces._chunk import SMALLEST_DURATION
from phasetype.traces._dependence import Dependence
from phasetype.traces._intervals import Line, distinct_rows
from phasetype.traces._io._input import ByteStream

FORMAT, VERSION = "phasetype-summary", 1
#: Of the file, and of all that it unpacks to.
MAX_BYTES = 256 * 2**20
_MOMENTS = 8
#: A double's bits above these number its bin, of which an octave has 64.
_POSITION_BITS = np.uint64(46)
assert _core.FINEST_LEVEL == 6


def _keys(values: Any) -> Any:
    return (np.asarray(values, np.float64).view(np.uint64) >> _POSITION_BITS).astype(np.int64)


def _edges(keys: Any) -> Any:
    return (keys.astype(np.uint64) << _POSITION_BITS).view(np.float64)


def _packed(table: Floats) -> str:
    return base64.b64encode(zlib.compress(table.astype("<f8").tobytes())).decode()


def _bins_of(engine: _core.Summary) -> dict[str, Any]:
    moments = engine.state()[4:].reshape(-1, _MOMENTS)
    used = np.flatnonzero(moments[:, 0])
    return {
        "count": engine.count,
        "zeros": engine.zero_weight,
        "range": [engine.smallest, engine.largest] if used.size else None,
        "bins": _packed(np.column_stack([_edges(_keys(engine.smallest) + used), moments[used]])),
    }


def summary_file(summary: Bins) -> bytes:
    rest = summary._rest
    if rest.rows.nbytes > MAX_BYTES // 2:
        raise LimitError(
            f"the summary holds {len(rest.rows):,} distinct intervals, and a file has room for "
            f"{MAX_BYTES // 48:,}. Round their ends."
        )
    document = {
        "format": FORMAT,
        "version": VERSION,
        "n": summary._weight,
        "exact": _bins_of(summary._engine),
        "lines": [
            {"line": [None if x == math.inf else x for x in line], **_bins_of(engine)}
            for line, engine in rest.lines.items()
        ],
        "intervals": _packed(rest.rows),
        "inexact_count": rest.count,
        "entered": rest.entered,
        "dependence": rest.dependence and [None if x != x else x for x in rest.dependence],
    }
    return json.dumps(document, allow_nan=False).encode() + b"\n"


def read_summary(stream: ByteStream) -> Bins:
    is_object = stream.head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    path = stream.on_disk(MAX_BYTES) if is_object else None
    try:
        return _Loader().summary(versioned(path and read_json(path, MAX_BYTES), FORMAT, VERSION))
    except ValueError as error:
        raise reworded(error, f"{stream.name} is not a usable summary file: {error}") from None


def _require(holds: Any, otherwise: str) -> None:
    if not np.all(holds):
        raise ValueError(f"{otherwise}.")


def _amount(fields: dict[str, Any], name: str, most: float = 1e250) -> Any:
    value = fields.get(name)
    is_sound = type(value) in (int, float) and 0 <= value <= most  # type: ignore[operator]
    _require(is_sound, f'its "{name}" is {value!r:.40}, but must be a number from 0 to {most:.2g}')
    return value


def _count(fields: dict[str, Any], name: str) -> int:
    _require(type(fields.get(name)) is int, f'its "{name}" must be a whole number')
    return int(_amount(fields, name, 2**62))


def _numbers(items: Any, name: str, length: int, null: float) -> list[float]:
    """A null in the list stands for `null`."""
    known = [0 if x is None else x for x in items] if isinstance(items, list) else items
    values = numbers(known, f'its "{name}"', length)
    _require(np.isfinite(values), f'its "{name}" must hold finite numbers')
    return [null if x is None else value for x, value in zip(items, values.tolist(), strict=True)]


def _are_moments(moments: Floats) -> bool:
    """Of weights on [-1, 1]: then the Hankel matrices of (1 + u) and (1 - u) are semidefinite."""
    with np.errstate(all="ignore"):
        scaled = moments / moments[:, :1]
    if not (np.all(moments[:, 0] > 0) and np.all(np.abs(scaled) <= 1 + 1e-6)):
        return False
    powers = np.add.outer(range(4), range(4))
    matrices = [scaled[:, powers] + sign * scaled[:, powers + 1] for sign in (1, -1)]
    # Weights so small that their products underflow have moments with few digits.
    return bool(np.all((np.linalg.eigvalsh(matrices)[..., 0] > -1e-6) | (moments[:, 0] < 1e-300)))


class _Loader:
    def __init__(self) -> None:
        self._room = MAX_BYTES

    def _take(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise LimitError(f"it unpacks to over the limit of {MAX_BYTES >> 20} MiB.")

    def _table(self, fields: dict[str, Any], name: str, width: int) -> Floats:
        unpacker = zlib.decompressobj()
        try:
            data = unpacker.decompress(
                base64.b64decode(fields[name], validate=True), self._room + 1
            )
        except KeyError, TypeError, ValueError, zlib.error:
            raise ValueError(f'its "{name}" are missing or damaged.') from None
        self._take(len(data))
        _require(unpacker.eof and len(data) % (8 * width) == 0, f'its "{name}" are cut short')
        return np.frombuffer(data, "<f8").astype(np.float64).reshape(-1, width)

    def _engine_of(self, fields: Any) -> _core.Summary:
        _require(isinstance(fields, dict), "a set of bins is missing")
        table = self._table(fields, "bins", 1 + _MOMENTS)
        count, zeros = _count(fields, "count"), _amount(fields, "zeros")
        _require(count >= len(table) + (zeros > 0), "it has more bins than values")
        if len(table) == 0:
            _require(fields.get("range") is None, 'it has a "range" but no bins')
            return _core.Summary.from_state(np.array([count, zeros, math.inf, 0]))
        smallest, largest = _numbers(fields.get("range"), "range", 2, math.nan)
        _require(SMALLEST_DURATION <= smallest <= largest, 'its "range" is not one of durations')
        keys, (first, last) = _keys(table[:, 0]), _keys([smallest, largest])
        _require(_edges(keys) == table[:, 0], "a bin's edge is not on the grid")
        in_order = keys[0] == first and keys[-1] == last and np.all(np.diff(keys) > 0)
        _require(in_order, 'its bins do not ascend through its "range"')
        _require(_are_moments(table[:, 1:]), "a bin has moments that no values have")
        self._take(2 * 8 * _MOMENTS * int(last - first + 512))  # as the engine holds them
        moments = np.zeros((last - first + 1, _MOMENTS))
        moments[keys - first] = table[:, 1:]
        return _core.Summary.from_state(np.r_[count, zeros, smallest, largest, moments.ravel()])

    def _lines(self, items: Any) -> dict[Line, _core.Summary]:
        _require(isinstance(items, list), 'its "lines" must be a list')
        lines = {}
        for fields in items:
            engine = self._engine_of(fields)
            line = Line(*_numbers(fields.get("line"), "line", 5, math.inf))
            _require(
                _is_sound(line, engine) and line not in lines, "a line is not one of intervals"
            )
            lines[line] = engine
        return lines

    def summary(self, document: dict[str, Any]) -> Bins:
        exact, lines = self._engine_of(document.get("exact")), self._lines(document.get("lines"))
        rows = self._table(document, "intervals", 3)
        lower, upper, weights = rows.T
        are_sound = (lower >= 0) & (lower < upper) & (np.abs(weights) < 1e250)
        _require(are_sound, "an interval has swapped ends or no finite weight")
        dependence = None
        if (found := document.get("dependence")) is not None:
            dependence = Dependence(*_numbers(found, "dependence", 2, math.nan))
        entered, count = _amount(document, "entered"), _count(document, "inexact_count")
        summary = Bins(exact, Rest(lines, distinct_rows([rows]), entered, count, dependence))
        _require(
            math.isclose(summary._weight, _amount(document, "n")), 'its parts do not add up to "n"'
        )
        windows = sum(e.zero_weight + e.positive_weight for x, e in lines.items() if x.sign < 0)
        hidden = max(entered, windows - weights[weights < 0].sum())
        _require(
            hidden <= summary._weight * (1 + 1e-9), "it has more truncation windows than values"
        )
        return summary


def _is_sound(line: Line, engine: _core.Summary) -> bool:
    """Whether it has one of the forms that the engine makes, with no interval inside out."""
    lower, lower_slope, upper, upper_slope, sign = line
    forms = {
        (1, 1): lower < upper < math.inf and upper >= 0,
        (1, 0): lower == 0 and engine.largest < upper,
        (0, 1): 0 <= lower == upper < math.inf,
        (-1, 0): engine.largest <= lower == upper < math.inf,
    }
    has_weight = engine.zero_weight + engine.positive_weight > 0
    return sign in (1, -1) and has_weight and forms.get((lower_slope, upper_slope), False)  # type: ignore[arg-type]
