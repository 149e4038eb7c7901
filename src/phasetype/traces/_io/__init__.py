"""From users' files to chunks of durations (docs/traces.md).

    _input      bytes: paths, globs, pipes, compression
    _formats    which format they have; its module makes a `Table` of them
    _numbers, _instants, _labels      the meaning of a table's cells
    _rows       filters and checks, which give the chunks
    _times, _zones      timestamps in several columns, and the time from a start to an end
    _buckets    cumulative histograms
    _footer     totals below a table
    _sorting    the order of time, for gaps
    _customers  gaps, services and patience side by side, for a workload

pyarrow is slow to import, so functions import it, or `_arrow`, when they need it.
"""
