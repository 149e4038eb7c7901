"""Summaries of files, partitions and groups, which are made apart and then added."""

from collections import defaultdict
from dataclasses import dataclass, field

from phasetype.traces._binning import Binning
from phasetype.traces._bins import Bins
from phasetype.traces._chunk import BLOCK
from phasetype.traces._io._formats import format_of, table_of
from phasetype.traces._io._input import Input
from phasetype.traces._io._left_out_rows import Tally
from phasetype.traces._io._row_faults import runs
from phasetype.traces._io._rows import Rows, chunk_of
from phasetype.traces._io._table import Share
from phasetype.traces._reading_options import FILE_OPTIONS, ReadingOptions
from phasetype.traces._summary_file import read_summary
from phasetype.traces._trace_file import in_chunks, regrouped
lazy from phasetype.traces._io._labels import check_group_count

#: Dependence is judged on so many values of each group, which are held in memory.
_GROUP_HEAD = 2**12
#: These only find the durations in a file, so nobody expects them to change a summary.
_LOCATING = {
    option
    for option in (*FILE_OPTIONS, "column", "gaps", "start", "end", "skip_invalid", "scheduler")
    if option not in ("unit", "time_unit", "scale")
}


@dataclass
class Part:
    #: By the label of their group, which is empty if there are no groups. None has no values.
    summaries: dict[str, Bins | None] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    #: Whether any of the files is a table, rather than a summary.
    has_table: bool = False

    def __add__(self, later: Part) -> Part:
        summaries = dict(self.summaries)
        for label, summary in later.summaries.items():
            earlier = summaries.get(label)
            summaries[label] = earlier + summary if earlier and summary else earlier or summary
        if len(summaries) > 1:
            check_group_count(len(summaries), "the column of `by`")
        return Part(summaries, self.tally + later.tally, self.has_table or later.has_table)


def part_of_file(
    file: Input, reading: ReadingOptions, threads: int, share: Share | None = None
) -> Part:
    part = Part(has_table=True)
    with file.opened() as stream:
        if format_of(stream, reading) == "summary":
            if reading.by is not None:
                raise ValueError(f"{file.name} is a summary, which has no groups for `by`.")
            notes = [
                f"{file.name} is a summary, so `{option}` applies only to the other files."
                for option in reading.changes()
                if option not in _LOCATING
            ]
            return Part({"": read_summary(stream)}, Tally(notes=notes[:1]))
        table = table_of(stream, reading)
        if share is not None:
            table.confine(share)
        rows = Rows(table, reading, part.tally)
        if reading.by is None:
            scan = Binning(threads)
            for chunk in in_chunks(rows.read(threads), reading):
                scan.add(chunk)
            part.summaries[""] = scan.bins_if_any()
            return part
        scans: defaultdict[int, Binning] = defaultdict(lambda: Binning(1, head=_GROUP_HEAD))
        for values in regrouped(rows.read(threads), BLOCK):
            for code, at in runs(values.pop("by")):
                scans[code].add(chunk_of({role: v[at] for role, v in values.items()}, reading))
    for code, label in enumerate(rows.labels):
        try:
            part.summaries[label] = scans.pop(code).bins_if_any() if code in scans else None
        except ValueError as error:
            part.summaries[label] = None
            part.tally.failures.setdefault(label, str(error))
    return part
