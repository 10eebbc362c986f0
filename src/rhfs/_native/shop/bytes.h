/* Primitives for lanes that each hold a row of bytes: eight beside doubles, and four beside floats.
 * A `place` counts bytes from the lane's low end. One that lies outside the lane holds nothing.
 */
#ifndef RHFS_BYTES_H
#define RHFS_BYTES_H

#include "vector.h"

enum { LANE_BYTES = sizeof(lane_int) };

#if !defined(VECTOR_BYTES) || !defined(__AVX2__)

/* Without byte shuffles, the kernels never take the paths that use these. They only compile. */
enum { SHUFFLES_BYTES = 0 };
#define byte_to(place, value) (value)
#define byte_from(place, row) (row)
#define bytes_where(row, others, wanted) (row)
#define byte_as_real(row, place) splat(0)
#define pick_common(table, size, indices) (indices)
#define pick_each(tables, which, stride, size, indices, count) (indices)

#else

enum { SHUFFLES_BYTES = 1 };
typedef BY_WIDTH(uint32_t, uint64_t) lane_row;
typedef lane_row vrow __attribute__((vector_size(VECTOR_BYTES)));
typedef uint8_t vbytes __attribute__((vector_size(VECTOR_BYTES)));
#define BINARY(name, a, b) X86_INT(name, (x86_int)(a), (x86_int)(b))

/* `value` at `place`, and zeros elsewhere. */
INLINE vint byte_to(vint place, vint value) {
    return BINARY(BY_WIDTH(sllv_epi32, sllv_epi64), value, (vrow)place << 3);
}
INLINE vint byte_from(vint place, vint row) {
    return BINARY(BY_WIDTH(srlv_epi32, srlv_epi64), row, (vrow)place << 3) & 0xFF;
}

/* `row` where `others` has the byte `wanted`, and zeros elsewhere. */
INLINE vint bytes_where(vint row, vint others, uint8_t wanted) {
    return row & (vint)((vbytes)others == wanted);
}

INLINE vreal byte_as_real(vint row, int place) {
#if RHFS_SINGLE || defined(__AVX512F__)
    return __builtin_convertvector((vint)((vrow)row >> 8 * place & 0xFF), vreal);
#else
#define ONLY(k) (lane_int)(0x8080808080808000u + k % 2 * 8 + place)
    vint whole = BINARY(shuffle_epi8, row, (vint)LIST_LANES(ONLY));
    return (vreal)(whole | (vint)splat(0x1p52)) - 0x1p52; /* AVX2 converts no 64-bit integers. */
#endif
}

/* A shuffle reads 16 bytes. It gives zero where the top bit is set, as here from index 16 on.
 * Loops over it stay rolled: each copy would have a constant of its own, and registers are short. */
INLINE vint pick_among_16(x86_int sixteen, vbytes indices) {
    return BINARY(shuffle_epi8, sixteen, BINARY(adds_epu8, indices, (vbytes){0} + 0x70));
}

/* Replace each byte by the table's byte of that index. The size is a multiple of 16. */
INLINE vint pick_common(const uint8_t *table, int size, vint indices) {
    const __m128i *next = (const __m128i *)table;
    vbytes at = (vbytes)indices;
    vint found = {0};
#pragma GCC unroll 1
    do {
        found |= pick_among_16(BROADCAST_16(_mm_loadu_si128(next++)), at);
        at -= 16;
    } while ((size -= 16) > 0);
    return found;
}

/* pick_each does the same for the first `count` bytes of each lane, in a table of the lane's own at
 * tables + which * stride. It reads up to a multiple of 64 bytes. Shuffles cost by the table's size
 * and loads by the count, so it takes whichever is cheaper. */
#define TABLE(k) (tables + which[k] * stride)

#if defined(__AVX512F__) && !RHFS_SINGLE

#define SHUFFLING_PAYS(size, count) ((size) <= 16 + 48 * (count))
typedef uint16_t vwords __attribute__((vector_size(VECTOR_BYTES)));

/* Words are the narrowest things that can be picked from a whole register: four to a lane. */
INLINE vwords pick_words(const uint8_t *tables, const lane_int *which, int stride, vwords at) {
    x86_int halves[2] = {{0}, {0}}; /* Two, so that neither has to wait for eight shuffles. */
#pragma GCC unroll 8
    for (int k = 0; k < LANES; k++)
        halves[k % 2] = _mm512_mask_permutexvar_epi16(
            halves[k % 2], 0xFu << 4 * k, (x86_int)at, _mm512_loadu_si512(TABLE(k)));
    return (vwords)halves[0] | (vwords)halves[1];
}

INLINE vint pick_by_shuffles(
    const uint8_t *tables, const lane_int *which, int stride, int size, vint indices, int count
) {
#define WIDEN(k) (lane_int)(0x8003800280018000u + k % 2 * 0x0008000800080008u)
#define NARROW(k) (lane_int)(0x8080808006040200u + k % 2 * 0x08080808u)
    vrow found = {0};
    for (int place = 0; place < count; place += 4) {
        vrow four = (vrow)indices >> 8 * place;
        vwords at = (vwords)BINARY(shuffle_epi8, four, (vint)LIST_LANES(WIDEN));
        vwords words = pick_words(tables, which, stride, at >> 1);
        for (int first = 64; first < size; first += 64)
            words = (vwords)_mm512_mask_mov_epi16(
                (x86_int)words, _mm512_cmpge_epu16_mask((x86_int)at, _mm512_set1_epi16(first)),
                (x86_int)pick_words(tables + first, which, stride, at >> 1));
        words >>= (at & 1) << 3;
        found |= (vrow)BINARY(shuffle_epi8, words, (vint)LIST_LANES(NARROW)) << 8 * place;
    }
    return (vint)found;
}

#elif !RHFS_SINGLE

#define SHUFFLING_PAYS(size, count) ((size) <= 32 * (count) && (size) <= 128) /* Shuffles stop at 127. */
#define BLEND_BYTES(low, high, top_bits) \
    X86_INT(blendv_epi8, (x86_int)(low), (x86_int)(high), (x86_int)(top_bits))

/* By the low four bits. Two lanes share each 16 bytes of a register, so they take turns. */
INLINE vint pick_among_16s(const uint8_t *const *table, int first, vint at) {
#define PART(k) _mm_loadu_si128((const __m128i *)(table[k] + first))
/* GCC 9 lacks _mm256_loadu2_m128i. */
#define PARTS(high, low) _mm256_inserti128_si256(_mm256_castsi128_si256(PART(low)), PART(high), 1)
    vint even = BINARY(shuffle_epi8, PARTS(2, 0), at);
    vint odd = BINARY(shuffle_epi8, PARTS(3, 1), at);
    return X86_INT(blend_epi32, (x86_int)even, (x86_int)odd, 0xCC);
}

INLINE vint pick_among_32s(const uint8_t *const *table, int first, vint at) {
    vint low = pick_among_16s(table, first, at), high = pick_among_16s(table, first + 16, at);
    return BLEND_BYTES(low, high, (vrow)at << 3);
}

INLINE vint pick_by_shuffles(
    const uint8_t *tables, const lane_int *which, int stride, int size, vint at, int count
) {
    const uint8_t *const table[] = LIST_LANES(TABLE);
    vint found = pick_among_32s(table, 0, at);
    if (size > 32) found = BLEND_BYTES(found, pick_among_32s(table, 32, at), (vrow)at << 2);
#pragma GCC unroll 1
    for (int first = 64; first < size; first += 32)
        found = BLEND_BYTES(found, pick_among_32s(table, first, at), (vbytes)at >= (uint8_t)first);
    return found;
}

#endif

INLINE lane_int pick_by_loads(const uint8_t *table, lane_row indices, int count) {
    lane_row found = 0;
    for (int place = 0; place < count; place++)
        found |= (lane_row)table[indices >> 8 * place & 0xFF] << 8 * place;
    return (lane_int)found;
}

INLINE vint pick_each(
    const uint8_t *tables, const vint *numbers, int stride, int size, vint indices, int count
) {
    IN_MEMORY(which, numbers);
#if !RHFS_SINGLE
    if (SHUFFLING_PAYS(size, count))
        return pick_by_shuffles(tables, which, stride, size, indices, count);
#endif
#define PICKED(k) pick_by_loads(TABLE(k), indices[k], count)
    return (vint)LIST_LANES(PICKED);
}

#endif
#endif
