/* Vector primitives. Each lane holds another candidate schedule.
 *
 * `real` is double, or float under RHFS_SINGLE; `lane_int` is the integer of the same width.
 * vreal and vint take C's arithmetic operators. Compilers without GNU vector types get one lane.
 */
#ifndef RHFS_VECTOR_H
#define RHFS_VECTOR_H

#include <stdint.h>
#include <string.h>

#if RHFS_SINGLE
typedef float real;
typedef int32_t lane_int;
#define BY_WIDTH(narrow, wide) narrow
#else
typedef double real;
typedef int64_t lane_int;
#define BY_WIDTH(narrow, wide) wide
#endif

static inline int32_t load_word(const uint8_t *at) {
    int32_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

#if !defined(__GNUC__) || defined(RHFS_PLAIN_C)

enum { LANES = 1 };
typedef real vreal;
typedef lane_int vint;
typedef int vmask;
#define splat(x) ((real)(x))
#define splat_int(x) ((lane_int)(x))
#define vless(a, b) ((a) < (b))
#define vequal(a, b) ((a) == (b))
#define vany(mask) (mask)
#define vselect(mask, a, b) ((mask) ? (a) : (b))
#define vselect_int vselect
#define vmax(a, b) ((a) > (b) ? (a) : (b))
#define vmin(a, b) ((a) < (b) ? (a) : (b))
#define vscale(a, factor) ((a) * (factor))
#define gather(table, index) ((table)[index])
#define gather_int gather
#define gather_packed(bytes, offset, mask) ((real)(load_word((bytes) + (offset)) & (mask)))

#else

#if defined(__SSE2__)
#include <immintrin.h>
#endif
#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define X86(name) BY_WIDTH(_mm512_##name##_ps, _mm512_##name##_pd)
#define X86_INT(name, ...) (vint) _mm512_##name(__VA_ARGS__)
typedef __m512i x86_int;
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define X86(name) BY_WIDTH(_mm256_##name##_ps, _mm256_##name##_pd)
#define X86_INT(name, ...) (vint) _mm256_##name(__VA_ARGS__)
typedef __m256i x86_int;
#elif defined(__SSE2__)
#define VECTOR_BYTES 16
#define X86(name) BY_WIDTH(_mm_##name##_ps, _mm_##name##_pd)
#define X86_INT(name, ...) (vint) _mm_##name(__VA_ARGS__)
typedef __m128i x86_int;
#else
#define VECTOR_BYTES 16
#endif

#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE(type, value) \
    type result = {0}; \
    for (int lane = 0; lane < LANES; lane++) result[lane] = (value); \
    return result

enum { LANES = VECTOR_BYTES / sizeof(real) };
typedef real vreal __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_int vint __attribute__((vector_size(VECTOR_BYTES)));

INLINE vreal splat(real x) { return x - (vreal){0}; }
INLINE vint splat_int(lane_int x) { return x + (vint){0}; }

/* Compare and select. vselect(mask, a, b) is a where the mask is set, and b elsewhere. */
#if defined(__AVX512F__)
typedef BY_WIDTH(__mmask16, __mmask8) vmask;
#define COMPARE BY_WIDTH(_mm512_cmp_ps_mask, _mm512_cmp_pd_mask)
INLINE vmask vless(vreal a, vreal b) { return COMPARE(a, b, _CMP_LT_OQ); }
INLINE vmask vequal(vreal a, vreal b) { return COMPARE(a, b, _CMP_EQ_OQ); }
INLINE int vany(vmask mask) { return mask != 0; }
INLINE vreal vselect(vmask mask, vreal a, vreal b) { return X86(mask_blend)(mask, b, a); }
#else
typedef vint vmask;
INLINE vmask vless(vreal a, vreal b) { return (vmask)(a < b); }
INLINE vmask vequal(vreal a, vreal b) { return (vmask)(a == b); }
#if defined(X86)
INLINE int vany(vmask mask) { return X86(movemask)((vreal)mask) != 0; }
#else
INLINE int vany(vmask mask) {
    lane_int bits = 0;
    for (int lane = 0; lane < LANES; lane++) bits |= mask[lane];
    return bits != 0;
}
#endif
#if defined(__AVX2__)
INLINE vreal vselect(vmask mask, vreal a, vreal b) { return X86(blendv)(b, a, (vreal)mask); }
#elif defined(X86)
INLINE vreal vselect(vmask mask, vreal a, vreal b) {
    return X86(or)(X86(and)((vreal)mask, a), X86(andnot)((vreal)mask, b));
}
#else
INLINE vreal vselect(vmask mask, vreal a, vreal b) {
    return (vreal)((mask & (vint)a) | (~mask & (vint)b));
}
#endif
#endif
INLINE vint vselect_int(vmask mask, vint a, vint b) {
    return (vint)vselect(mask, (vreal)a, (vreal)b);
}

#if defined(X86)
INLINE vreal vmax(vreal a, vreal b) { return X86(max)(a, b); }
INLINE vreal vmin(vreal a, vreal b) { return X86(min)(a, b); }
#else
INLINE vreal vmax(vreal a, vreal b) { return vselect(vless(b, a), a, b); }
INLINE vreal vmin(vreal a, vreal b) { return vselect(vless(a, b), a, b); }
#endif

/* a * factor, for values below 2**31; a full 64-bit product would be several times dearer. */
INLINE vint vscale(vint a, lane_int factor) {
#if defined(X86) && !RHFS_SINGLE
    return X86_INT(mul_epu32, (x86_int)a, (x86_int)splat_int(factor));
#else
    return a * factor;
#endif
}

/* gather is table[index]. gather_packed is the little-endian word at bytes + offset, masked down
 * to one or two bytes; it reads up to three bytes past that value. */
#if defined(__AVX512F__)
INLINE vreal gather(const real *table, vint index) {
    return BY_WIDTH(_mm512_i32gather_ps, _mm512_i64gather_pd)((x86_int)index, table, sizeof(real));
}
INLINE vreal gather_packed(const uint8_t *bytes, vint offset, int32_t mask) {
#if RHFS_SINGLE
    return __builtin_convertvector(X86_INT(i32gather_epi32, (x86_int)offset, bytes, 1) & mask, vreal);
#else
    __m256i words = _mm512_i64gather_epi32((x86_int)offset, bytes, 1);
    return _mm512_cvtepi32_pd(_mm256_and_si256(words, _mm256_set1_epi32(mask)));
#endif
}
#elif defined(__AVX2__)
INLINE vreal gather(const real *table, vint index) {
    return BY_WIDTH(_mm256_i32gather_ps, _mm256_i64gather_pd)(table, (x86_int)index, sizeof(real));
}
INLINE vreal gather_packed(const uint8_t *bytes, vint offset, int32_t mask) {
    const int *base = (const int *)bytes;
#if RHFS_SINGLE
    return __builtin_convertvector(X86_INT(i32gather_epi32, base, (x86_int)offset, 1) & mask, vreal);
#else
    __m128i words = _mm256_i64gather_epi32(base, (x86_int)offset, 1);
    return _mm256_cvtepi32_pd(_mm_and_si128(words, _mm_set1_epi32(mask)));
#endif
}
#else
INLINE vreal gather(const real *table, vint index) { EACH_LANE(vreal, table[index[lane]]); }
INLINE vreal gather_packed(const uint8_t *bytes, vint offset, int32_t mask) {
    EACH_LANE(vreal, load_word(bytes + offset[lane]) & mask);
}
#endif
INLINE vint gather_int(const lane_int *table, vint index) {
    return (vint)gather((const real *)table, index);
}

#endif
#endif
