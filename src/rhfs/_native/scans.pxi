# Passes over whole tables of times, which NumPy would make with copies as large as they are.

from libc.math cimport fabs, rint
from libc.stdint cimport uint8_t, uint16_t

import numpy as np

ctypedef fused entry:
    uint8_t
    uint16_t
    double


def first_stray(const entry[::1] times, Py_ssize_t first, double unit, double tolerance):
    """The place, from `first` on, of a time that is neither whole units nor NaN; else -1."""
    cdef Py_ssize_t place
    if entry is not double and fabs(rint(1 / unit) * unit - 1) <= tolerance:
        return -1
    for place in range(first, times.shape[0]):
        if fabs(times[place] - rint(times[place] / unit) * unit) > tolerance * times[place]:
            return place
    return -1


def least_from_others(const entry[:, :, :, ::1] setups, const Py_ssize_t[::1] families):
    """[pass, stage, next]: the least setup from one of `families` other than `next`.

    Where there is no such family, it is the largest setup into `next`.
    """
    found = np.ascontiguousarray(np.max(setups, axis=2))
    cdef entry[:, :, ::1] least = found
    cdef const entry* row
    cdef entry* lowest
    cdef entry own
    cdef Py_ssize_t pass_, stage, index, after, size = setups.shape[3]
    with nogil:
        for pass_ in range(setups.shape[0]):
            for stage in range(setups.shape[1]):
                lowest = &least[pass_, stage, 0]
                for index in range(families.shape[0]):
                    row, own = &setups[pass_, stage, families[index], 0], lowest[families[index]]
                    for after in range(size):
                        lowest[after] = min(lowest[after], row[after])
                    lowest[families[index]] = own
    return found
