# cython: language_level=3, auto_pickle=False
"""The C-level API, for loops that hold no GIL: `cimport phasetype.capi`."""

from cpython.pycapsule cimport PyCapsule_GetPointer

from phasetype import _core
from phasetype.distributions._model import require_model
from phasetype.distributions._sampling import seed_from

__all__ = ["Handle"]

cdef extern from "bindings/cursor.hpp" namespace "phasetype::bindings" nogil:
    cdef cppclass Cursor:
        double evaluate(int function, double x) except +
        double draw() except +
    const char* CAPSULE "phasetype::bindings::Cursor::kCapsule"

cdef int PDF, CDF, SF, LOGPDF, LOGCDF, LOGSF, PPF, ISF, HAZARD
PDF, CDF, SF, LOGPDF, LOGCDF, LOGSF, PPF, ISF, HAZARD = [
    getattr(_core.Function, name).value
    for name in ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf", "ppf", "isf", "hazard")
]


cdef inline double evaluate(void* cursor, int function, double x) except? -1 nogil:
    return (<Cursor*>cursor).evaluate(function, x)


cdef class Handle:
    """A distribution's workspace and random stream, for one thread."""

    def __cinit__(self, dist, rng=None):
        require_model(dist, "dist")
        self._owner = _core.Cursor(dist._engine, seed_from(rng))
        self._cursor = PyCapsule_GetPointer(self._owner.capsule(), CAPSULE)

    cdef double pdf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, PDF, x)

    cdef double cdf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, CDF, x)

    cdef double sf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, SF, x)

    cdef double logpdf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, LOGPDF, x)

    cdef double logcdf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, LOGCDF, x)

    cdef double logsf(self, double x) except? -1 nogil:
        return evaluate(self._cursor, LOGSF, x)

    cdef double ppf(self, double q) except? -1 nogil:
        return evaluate(self._cursor, PPF, q)

    cdef double isf(self, double q) except? -1 nogil:
        return evaluate(self._cursor, ISF, q)

    cdef double hazard(self, double x) except? -1 nogil:
        return evaluate(self._cursor, HAZARD, x)

    cdef double draw(self) except? -1 nogil:
        return (<Cursor*>self._cursor).draw()
