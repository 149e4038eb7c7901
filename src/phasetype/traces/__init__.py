"""Traces of durations, their files and their summaries."""

from phasetype.traces._reader import read_trace
from phasetype.traces._scan import summarize
from phasetype.traces._summary import Summary
from phasetype.traces._trace import Trace

__all__ = ["Summary", "Trace", "read_trace", "summarize"]
