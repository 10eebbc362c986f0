# A soft maximum has a smooth corner, so that a value which nearly wins counts too.
# It needs floats.pxi.
#
# It follows scale * log(exp(a / scale) + exp(b / scale)). That exceeds the maximum by
# scale * log(1 + exp(-gap / scale)), for which a fourth power stands in.

from rhfs._native.shop.vector cimport vabs


cdef struct SoftMax:
    real scale
    real height  # Above the maximum of two equal values.
    real slope  # One over the gap from which nothing is added.


cdef inline SoftMax soft_max_of(double width) noexcept nogil:
    cdef SoftMax soft
    soft.height, soft.slope = width / 4, 1 / (2 * width)
    soft.scale = soft.height / log(2)
    return soft


cdef inline real bump(SoftMax soft, real gap) noexcept nogil:
    """What a soft maximum adds to the larger of two numbers that are `gap` apart."""
    cdef real overlap = positive(1 - min(fabsf(gap) * soft.slope, <real>2))
    overlap *= overlap
    return overlap * overlap * soft.height


cdef inline real soft_max(SoftMax soft, real one, real other) noexcept nogil:
    return max(one, other) + bump(soft, one - other)


cdef inline vreal bumps(SoftMax soft, vreal gap) noexcept nogil:
    cdef vreal overlap = vmax(splat(1) - vabs(gap) * splat(soft.slope), splat(0))
    overlap = overlap * overlap
    return overlap * overlap * splat(soft.height)


cdef inline vreal soft_maxes(SoftMax soft, vreal one, vreal other) noexcept nogil:
    return vmax(one, other) + bumps(soft, one - other)
