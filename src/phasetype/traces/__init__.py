"""Traces of durations, their files and their summaries."""

from phasetype.traces._io._left_out_rows import TraceWarning
from phasetype.traces._summarize import load_summary, summarize
from phasetype.traces._summary import Summary
from phasetype.traces._trace import Trace
from phasetype.traces._trace_file import TraceFile, open_trace, read_trace

__all__ = [
    "Summary",
    "Trace",
    "TraceFile",
    "TraceWarning",
    "load_summary",
    "open_trace",
    "read_trace",
    "summarize",
]
