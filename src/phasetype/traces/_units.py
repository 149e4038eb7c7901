"""The units of time, in every spelling that cells and options may have."""

_NANOSECONDS = {
    "ns nsec nanosecond": 1,
    "us \u00b5s \u03bcs usec microsecond": 10**3,
    "ms msec millisecond": 10**6,
    "s sec second": 10**9,
    "m min minute": 60 * 10**9,
    "h hr hour": 3600 * 10**9,
    "d day": 86400 * 10**9,
    "w week": 7 * 86400 * 10**9,
}
#: In nanoseconds.
UNITS = {
    spelling: size
    for names, size in _NANOSECONDS.items()
    for name in names.split()
    for spelling in (name, name + "s" * (len(name) > 2 or name == "hr"))
}
