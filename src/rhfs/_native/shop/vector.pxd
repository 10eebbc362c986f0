# Cython takes the vector types for scalars, and so passes their arithmetic straight on to C.

from libc.stdint cimport int32_t, uint8_t


cdef extern from "vector.h" nogil:
    enum: LANES, SHORT_TABLE

    ctypedef double real
    ctypedef long lane_int
    ctypedef double vreal
    ctypedef long vint
    ctypedef long vmask

    vreal splat(real x)
    vint splat_int(lane_int x)
    vmask vless(vreal a, vreal b)
    vmask vequal(vreal a, vreal b)
    vmask vequal_int(vint a, vint b)
    vmask mask_of(unsigned lanes)
    unsigned lanes_in(vmask mask)
    bint vany(vmask mask)
    int first_lane(vmask mask)
    vreal vselect(vmask mask, vreal a, vreal b)
    vint vselect_int(vmask mask, vint a, vint b)
    vreal vmax(vreal a, vreal b)
    vreal vmin(vreal a, vreal b)
    real least_lane(vreal a)
    vreal vabs(vreal a)
    vint vmax_int(vint a, vint b)
    vint vscale(vint a, lane_int factor)
    vreal gather(const real* table, const vint* index)
    bint has_fast_gathers()
    vreal gather_at_once(const real* table, const vint* index)
    vreal gather_packed_at_once(const uint8_t* bytes, const vint* offset, int32_t mask)
    vreal gather_fresh(const real* table, vint index)
    vint gather_int(const lane_int* table, const vint* index)
    vreal gather_packed(const uint8_t* bytes, const vint* offset, int32_t mask)
    vreal lookup(const real* table, const vint* index)
    vreal lookup_eight(const real* table, const vint* index)
    vreal lookup_32(const real* table, const vint* index)
    vint lookup_eight_int(const lane_int* table, const vint* index)
    vreal lookup_packed(const uint8_t* bytes, const vint* offset, int32_t mask, int size)
    void* opaque(void* pointer)
    void prefetch(const void* at)
    int32_t load_word(const uint8_t* at)


cdef extern from "bytes.h" nogil:
    enum: LANE_BYTES, SHUFFLES_BYTES

    vint byte_to(vint place, vint value)
    vint byte_from(vint place, vint row)
    vint bytes_where(vint row, vint others, uint8_t wanted)
    vreal byte_as_real(vint row, int place)
    vint pick_common(const uint8_t* table, int size, vint indices)
    vint pick_each(
        const uint8_t* tables, const vint* which, int stride, int size, vint indices, int count
    )
