"""Summaries on Dask: one for each partition or file, added in a tree of a fixed shape."""

import functools
import operator
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from phasetype._errors import reworded
from phasetype._extras import extra
from phasetype._text import cause_of
from phasetype.traces._binning import Binning
from phasetype.traces._io._formats import format_of
from phasetype.traces._io._input import Input
from phasetype.traces._io._table import Share
from phasetype.traces._partial_summaries import Part, part_of_file
from phasetype.traces._reading_options import ReadingOptions
from phasetype.traces._sources import chunks_of_partition, partitions
from phasetype.traces._trace_file import TraceFile
lazy from phasetype.traces._io._parquet_and_arrow import Parquet

_FAN_IN = 8
_PATIENCE_SECONDS = 10
_TASK_ROWS = 2**24


def _part_of_partition(values: Any, number: int) -> Part:
    scan = Binning(1)
    try:
        for chunk in chunks_of_partition(values):
            scan.add(chunk)
    except ValueError as error:
        raise reworded(error, f"in partition {number}, {error}") from None
    return Part({"": scan.bins_if_any()})


def _added(*parts: Part) -> Part:
    return functools.reduce(operator.add, parts, Part())


def _tree(parts: list[Any]) -> Any:
    add = sys.modules["dask"].delayed(_added)
    while len(parts) != 1:
        parts = [add(*parts[at : at + _FAN_IN]) for at in range(0, len(parts) or 1, _FAN_IN)]
    return parts[0]


def part_of_collection(collection: Any) -> Part:
    """Computed by Dask's current scheduler: a `Client`, if there is one."""
    summarize = sys.modules["dask"].delayed(_part_of_partition)
    leaves = [summarize(values, number) for number, values in enumerate(partitions(collection))]
    part: Part = _tree(leaves).compute()
    return part


def _shares(file: Input, reading: ReadingOptions) -> Iterator[Share | None]:
    """Text is read whole, as each line is checked against those above it. So are gaps and
    cumulative counts."""
    with file.opened() as stream:
        is_whole = reading.gaps or reading.cumulative
        if is_whole or stream.path is None or format_of(stream, reading) != "parquet":
            yield None
        else:
            yield from Parquet(stream).shares(_TASK_ROWS)


def part_on_cluster(trace: TraceFile) -> Part:
    for file in trace._inputs:
        if file.path is None:
            raise ValueError(
                f"{file.name} is not a file that workers can open. Save it where they can, "
                "or leave out `scheduler`."
            )
    distributed = extra("distributed", "dask", "`scheduler`")
    reading = replace(trace._reading, scheduler=None)
    delayed = sys.modules["dask"].delayed
    # A partial is opaque to Dask, which would take the options apart.
    leaves = [
        delayed(functools.partial(part_of_file, file, reading, 1, share))()
        for file in trace._inputs
        for share in _shares(file, reading)
    ]
    with _client(distributed, trace._reading.scheduler) as client:
        try:
            part: Part = client.compute(_tree(leaves)).result()
        except FileNotFoundError as error:
            raise ValueError(
                f"a worker cannot find {error.filename}. All need it under the same path."
            ) from None
        except ValueError, OSError, MemoryError:
            raise
        except Exception as error:  # such as workers that die, or that lack this package
            cause = cause_of(error)
            raise ValueError(f"the cluster failed with {type(error).__name__}: {cause}") from None
    return part


@contextmanager
def _client(distributed: Any, scheduler: Any) -> Iterator[Any]:
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise ValueError(f"`scheduler` is {scheduler!r:.60}, but must be like tcp://host:8786.")
    try:
        client = distributed.Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = cause_of(error)
        raise ValueError(f"no Dask scheduler answers at {scheduler!r:.60}: {cause}.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _PATIENCE_SECONDS)
        except TimeoutError:
            raise ValueError(f"the scheduler at {scheduler} has no workers. Start one.") from None
        yield client
