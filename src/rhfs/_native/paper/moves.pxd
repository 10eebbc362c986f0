# The paper's three neighbourhoods, applied to a list in place.

from libc.stdint cimport uint64_t
from libc.string cimport memmove

from rhfs._native.shop.rng cimport below


cdef enum Move:
    SWAP
    SHIFT
    INVERSION


cdef inline void swap(int* items, int first, int second) noexcept nogil:
    items[first], items[second] = items[second], items[first]


cdef inline void shift(int* items, int source, int target) noexcept nogil:
    cdef int item = items[source]
    if source < target:
        memmove(items + source, items + source + 1, (target - source) * sizeof(int))
    else:
        memmove(items + target + 1, items + target, (source - target) * sizeof(int))
    items[target] = item


cdef inline void invert(int* items, int low, int high) noexcept nogil:
    while low < high:
        swap(items, low, high)
        low += 1
        high -= 1


cdef inline void random_move(int* items, int count, int move, uint64_t stream) noexcept nogil:
    """Apply a move between two different positions, drawn uniformly."""
    if count < 2:
        return
    cdef int first = below(&stream, count)
    cdef int second = below(&stream, count - 1)
    second += second >= first
    if move == SWAP:
        swap(items, first, second)
    elif move == SHIFT:
        shift(items, first, second)
    else:
        invert(items, min(first, second), max(first, second))
