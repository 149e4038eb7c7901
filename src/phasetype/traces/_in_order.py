"""A trace for which the order of the values matters."""

from collections.abc import Iterator
from typing import Any

from phasetype._checks import Floats
from phasetype.traces._chunk import BLOCK, fault, first_fault, sliced
from phasetype.traces._sources import chunks, opened
from phasetype.traces._spool import LongColumn, Spool, spooled
from phasetype.traces._summary import Summary


def in_order(source: Any, name: str) -> LongColumn:
    """The checked values. One array of doubles is read in place."""
    if isinstance(source, Spool):
        return source
    if isinstance(source, Summary):
        raise ValueError(f"a summary has lost the order of the {name}. Pass the trace itself.")

    def checked() -> Iterator[Floats]:
        offset = 0
        for chunk in chunks(opened(source)):
            if chunk.weights is not None or chunk.limits is not None:
                raise ValueError(
                    f"the {name} must be exact values in their order. Leave out the weights, the "
                    "censoring, the truncation and the resolution."
                )
            whole = sliced(chunk, 0, chunk.values.size)
            for start in range(0, whole.values.size, BLOCK):
                if (index := first_fault(part := sliced(whole, start, BLOCK))) is not None:
                    raise fault(part, index, offset + start)
            offset += whole.values.size
            yield whole.values

    parts = checked()
    first = [part for part in (next(parts, None), next(parts, None)) if part is not None]
    return (
        first[0] if len(first) == 1 else spooled(part for some in (first, parts) for part in some)
    )
