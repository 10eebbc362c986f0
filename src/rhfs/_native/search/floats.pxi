# Rows of floats that are read a vector at a time.
# It needs shop.pxi.

from libc.math cimport fabsf

from rhfs._native.shop.vector cimport least_lane, vequal

cdef real NEVER = -1e30  # Loses every maximum.


cdef object allocate_rows(int rows, Py_ssize_t length, dtype):
    """[rows, at least length] of a four-byte type, with every row aligned for vectors."""
    return allocate(rows * padded(4 * length) // 4, dtype).reshape(rows, -1)


cdef inline void copy_floats(float[::1] target, const float[::1] source) noexcept nogil:
    memcpy(&target[0], &source[0], target.shape[0] * sizeof(float))


cdef inline int vectors_for(int count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef inline vreal loaded(const real* values) noexcept nogil:
    """A vector from any address."""
    cdef vreal vector
    memcpy(&vector, values, sizeof(vreal))
    return vector


cdef inline real positive(real value) noexcept nogil:
    """max(value, 0) of a finite value, without the branch that compilers make of that."""
    return (value + fabsf(value)) * <real>0.5


cdef inline real least(const real* values, int count) noexcept nogil:
    """The values must be aligned, and infinite from `count` to the end of a vector."""
    cdef vreal lowest = splat(INFINITY)
    cdef int index
    for index in range(vectors_for(count)):
        lowest = vmin(lowest, (<const vreal*>values)[index])
    return least_lane(lowest)


cdef inline int position_of(const real* values, real value) noexcept nogil:
    """The first place of a value that is there."""
    cdef const vreal* vectors = <const vreal*>values
    cdef int index = 0
    while not vany(vequal(vectors[index], splat(value))):
        index += 1
    return index * LANES + first_lane(vequal(vectors[index], splat(value)))
