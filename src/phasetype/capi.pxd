# The C-level API, for loops that hold no GIL. See docs/embedding.md.
# Compiled code depends on this layout: add methods at the end, and change nothing else.

cdef class Handle:
    cdef object _owner
    cdef void* _cursor

    cdef double pdf(self, double x) except? -1 nogil
    cdef double cdf(self, double x) except? -1 nogil
    cdef double sf(self, double x) except? -1 nogil
    cdef double logpdf(self, double x) except? -1 nogil
    cdef double logcdf(self, double x) except? -1 nogil
    cdef double logsf(self, double x) except? -1 nogil
    cdef double ppf(self, double q) except? -1 nogil
    cdef double isf(self, double q) except? -1 nogil
    cdef double hazard(self, double x) except? -1 nogil
    cdef double draw(self) except? -1 nogil
