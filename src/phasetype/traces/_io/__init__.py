"""From users' files to chunks of durations (docs/traces.md).

    _input                paths, globs, pipes and compression, as a `ByteStream`
    _formats              which format the bytes have; its module makes a `Table` of them
    _delimiter_sniffing, _header_sniffing, _footer_sniffing, _comments
                          where the rows of a text or a sheet are
    _columns              which column plays which role
    _numbers, _timestamps, _labels
                          the meaning of a column's cells, whose forms are in _cell_syntax
    _time_differences, _time_zones
                          timestamps in several columns, and the time from a start to an end
    _sorting              the order of time, for gaps
    _cumulative_buckets   cumulative histograms
    _rows                 filters and checks, which give the chunks

A new format needs a subclass of `Table` that gives its columns' names and kinds and yields
`batches`, and a case in both `format_of` and `table_of`. The rest is shared.

Of `traces`, this package imports only the options, the units, the spool, and chunks and their
rules. pyarrow is slow to import, so a module that small files of plain numbers need imports it, and
every module that uses it, lazily.
"""
