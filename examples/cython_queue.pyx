# cython: language_level=3
"""Lindley's recursion for a single-server queue, in a loop that holds no GIL.

Build it with `cythonize -i cython_queue.pyx`.
"""

cimport phasetype.capi as capi


def mean_wait(arrivals, service, long customers, int seed=0):
    """The mean time in the queue, for two phase-type distributions."""
    cdef capi.Handle gaps = capi.Handle(arrivals, 2 * seed)
    cdef capi.Handle work = capi.Handle(service, 2 * seed + 1)
    cdef double wait = 0, total = 0
    cdef long customer
    with nogil:
        for customer in range(customers):
            total += wait
            wait = max(0.0, wait + work.draw() - gaps.draw())
    return total / customers


def log_likelihood(dist, const double[:] values):
    cdef capi.Handle handle = capi.Handle(dist)
    cdef double total = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            total += handle.logpdf(values[i])
    return total
