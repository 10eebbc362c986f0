# Passes over whole tables of times, which NumPy would make with copies as large as they are.
# It needs no other part.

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


def least_from_others(
    const entry[:, :, :, ::1] setups, const Py_ssize_t[::1] rows, const int[::1] own_row
):
    """[pass, stage, column]: the least setup from one of `rows` other than the column's own.

    Where there is no such row, it is the largest setup into that column.
    """
    found = np.ascontiguousarray(np.max(setups, axis=2))
    cdef entry[:, :, ::1] least = found
    cdef const entry* times
    cdef entry* lowest
    cdef entry lower
    cdef int row
    cdef Py_ssize_t pass_, stage, index, column, size = setups.shape[3]
    with nogil:
        for pass_ in range(setups.shape[0]):
            for stage in range(setups.shape[1]):
                lowest = &least[pass_, stage, 0]
                for index in range(rows.shape[0]):
                    row = rows[index]
                    times = &setups[pass_, stage, row, 0]
                    for column in range(size):
                        lower = min(lowest[column], times[column])
                        lowest[column] = lowest[column] if own_row[column] == row else lower
    return found


def running(const double[::1] values, const int[::1] job, bint maximum=False):
    """The running sum of each job's values, or their running maximum.

    One sum through all jobs would let a huge time of one swamp those of the next.
    """
    found = np.array(values)
    cdef double[::1] so_far = found
    cdef Py_ssize_t at
    for at in range(1, values.shape[0]):
        if job[at] == job[at - 1]:
            so_far[at] = max(so_far[at - 1], values[at]) if maximum else so_far[at - 1] + values[at]
    return found


def longest_rising(const Py_ssize_t[::1] values):
    """Whether each value is in one longest rising subsequence, by patience sorting."""
    cdef Py_ssize_t count = values.shape[0], piles = 0, at, low, high
    cdef Py_ssize_t[::1] tops = np.full(count + 1, -1, np.intp), before = np.empty(count, np.intp)
    for at in range(count):
        low, high = 0, piles
        while low < high:
            if values[tops[(low + high) // 2 + 1]] < values[at]:
                low = (low + high) // 2 + 1
            else:
                high = (low + high) // 2
        before[at], tops[low + 1], piles = tops[low], at, max(piles, low + 1)
    chosen_array = np.zeros(count, np.uint8)
    cdef unsigned char[::1] chosen = chosen_array
    at = tops[piles]
    while at >= 0:
        chosen[at], at = True, before[at]
    return chosen_array.view(bool)
