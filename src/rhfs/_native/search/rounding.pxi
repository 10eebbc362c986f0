# A maximum with its corner rounded off, so that a value which nearly wins counts too.
#
# It follows scale * log(exp(a / scale) + exp(b / scale)). That exceeds the maximum by
# scale * log(1 + exp(-gap / scale)), for which a fourth power stands in.

from rhfs._native.shop.vector cimport vabs

cdef real NEVER = -1e30  # Loses every maximum.


cdef struct Rounding:
    real scale
    real height  # Above the maximum of two equal values.
    real slope  # One over the gap from which nothing is added.


cdef inline Rounding rounding_of(double width) noexcept nogil:
    cdef Rounding rounding
    rounding.height, rounding.slope = width / 4, 1 / (2 * width)
    rounding.scale = rounding.height / log(2)
    return rounding


cdef inline real bump(Rounding rounding, real gap) noexcept nogil:
    """What rounding adds to the larger of two numbers that are `gap` apart."""
    cdef real overlap = positive(1 - min(fabsf(gap) * rounding.slope, <real>2))
    overlap *= overlap
    return overlap * overlap * rounding.height


cdef inline real soft_max(Rounding rounding, real one, real other) noexcept nogil:
    return max(one, other) + bump(rounding, one - other)


cdef inline vreal bumps(Rounding rounding, vreal gap) noexcept nogil:
    cdef vreal overlap = vmax(splat(1) - vabs(gap) * splat(rounding.slope), splat(0))
    overlap = overlap * overlap
    return overlap * overlap * splat(rounding.height)


cdef inline vreal soft_maxes(Rounding rounding, vreal one, vreal other) noexcept nogil:
    return vmax(one, other) + bumps(rounding, one - other)
