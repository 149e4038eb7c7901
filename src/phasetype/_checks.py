"""Argument checks shared by the whole package. Each raises ValueError and names the remedy."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype._cores import free_cores
from phasetype._errors import LimitError

type Floats = NDArray[np.float64]
type FilePath = str | os.PathLike[str]

_MAX_THREADS = 256


def decoded(values: Any) -> Any:
    """An Arrow dictionary as its values. NumPy's own conversion reads a value at a null."""
    kind = getattr(values, "type", None)
    return (
        values.cast(kind.value_type) if kind is not None and hasattr(kind, "index_type") else values
    )


def real_array(values: object, name: str) -> NDArray[Any]:
    """`values` as an array of a real dtype. An array that has one is not copied."""
    if np.any(getattr(values, "mask", False) if hasattr(values, "compressed") else False):
        raise ValueError(f"{name} has masked entries. Fill them, or drop them with .compressed().")
    try:
        array = np.asarray(decoded(values))
        if array.dtype == object and all(isinstance(item, numbers.Number) for item in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None
    if array.dtype.kind == "m":
        raise ValueError(f"{name} holds timedeltas. Divide by a unit: np.timedelta64(1, 's').")
    if array.dtype.kind not in "fiub":
        odd = next((item for item in array.flat if not isinstance(item, numbers.Real)), array.dtype)
        raise ValueError(f"{name} must hold real numbers, but has {odd!r:.60}.")
    return array


def real_number(value: object, name: str) -> float:
    array = real_array(value, name)
    if array.ndim != 0 or array.dtype == bool:
        raise ValueError(f"{name} must be one number, not {value!r:.60}.")
    return float(array)


def positive_number(value: object, name: str) -> float:
    if not 0 < (number := real_number(value, name)) < np.inf:
        raise ValueError(f"{name} is {number}, but must be positive and finite.")
    return number


def probability(value: object, name: str) -> float:
    if not 0 < (number := real_number(value, name)) < 1:
        raise ValueError(f"{name} is {number}, but must lie between 0 and 1.")
    return number


def real_list(values: object, name: str, may_be_empty: bool = False) -> Floats:
    """A read-only copy of a list of numbers."""
    array = real_array(values, name)
    if array.ndim != 1 or not (array.size or may_be_empty):
        raise ValueError(f"{name} must be a list of one or more numbers, not {values!r:.60}.")
    return frozen(array)


def frozen(array: NDArray[Any]) -> Floats:
    """A float64 copy that cannot be made writable again."""
    return np.frombuffer(array.astype(np.float64, copy=False).tobytes()).reshape(array.shape)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except TypeError, ValueError:
        raise ValueError(
            f"the seed (rng) is {rng!r:.60}, but must be a whole number, zero or more, "
            "or a NumPy Generator."
        ) from None


def whole_number(value: object, name: str, least: int, most: int, remedy: str = "") -> int:
    """`value` as an int in [least, most]. A larger one is valid but past a limit of size, so it
    raises a `LimitError`, in which `remedy` follows the complaint."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, not {value!r:.60}.")
    if value < least:
        raise ValueError(f"{name} is {value}, but must be at least {least}.")
    if not value <= most:
        raise LimitError(f"{name} is {value}, but the limit is {most:,}{remedy}.")
    return int(float(value))


def whole_between(value: object, name: str, least: int, most: int, reason: str = "") -> int:
    """As `whole_number`, where a larger value has no meaning, such as an index past the end."""
    try:
        return whole_number(value, name, least, most)
    except LimitError:
        raise ValueError(f"{name} is {value}, but must be at most {most:,}{reason}.") from None


def choice[T](value: object, name: str, options: Mapping[str, T]) -> T:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} is {value!r:.60}, but must be one of: {', '.join(options)}.")
    return options[value]


def thread_count(threads: int | None) -> int:
    """`threads`, or else PHASETYPE_THREADS, or else this call's share of the cores."""
    if threads is not None:
        return whole_number(threads, "threads", 1, _MAX_THREADS)
    if asked := os.environ.get("PHASETYPE_THREADS"):
        number = int(asked) if asked.isdecimal() else asked
        return whole_number(number, "PHASETYPE_THREADS", 1, _MAX_THREADS)
    return min(free_cores(), _MAX_THREADS)
