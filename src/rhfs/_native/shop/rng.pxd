# SplitMix64. A stream is one word, so each candidate can have its own.

from libc.stdint cimport int32_t, uint64_t


cdef union Bits:
    float value
    int32_t word


cdef inline uint64_t next_word(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t word = state[0]
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline uint64_t new_stream(uint64_t seed, uint64_t number) noexcept nogil:
    cdef uint64_t state = next_word(&seed) ^ number
    return next_word(&state)


cdef inline int below(uint64_t* state, int count) noexcept nogil:
    """An integer in [0, count)."""
    return <int>(((next_word(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A number in (0, 1]."""
    return <long long>((next_word(state) >> 11) + 1) * (1.0 / 9007199254740992.0)


cdef inline double bell(uint64_t* state) noexcept nogil:
    """A number with mean 0 and variance 1, nearly normal."""
    cdef double total = 0
    cdef int _
    for _ in range(3):
        total += uniform(state)
    return 2 * total - 3


cdef inline bint chance(uint64_t* state, double probability) noexcept nogil:
    return uniform(state) <= probability


cdef inline int log_uniform(uint64_t* state, int most) noexcept nogil:
    """An integer in [1, most]; each doubling of its size is about as likely as any other."""
    # A float's bits are nearly linear in its logarithm, so draw them between those of the ends.
    cdef Bits low, high
    low.value, high.value = 1, most + 1
    low.word += below(state, high.word - low.word)
    return <int>low.value
