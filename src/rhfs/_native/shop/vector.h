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

enum { SHORT_TABLE = 64 };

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
#define vequal_int vequal
#define mask_of(lanes) ((lanes) & 1)
#define lanes_in(mask) ((unsigned)(mask))
#define vany(mask) (mask)
#define first_lane(mask) 0
#define vselect(mask, a, b) ((mask) ? (a) : (b))
#define vselect_int vselect
#define vmax(a, b) ((a) > (b) ? (a) : (b))
#define vmax_int vmax
#define vabs(a) ((a) < 0 ? -(a) : (a))
#define prefetch(at) ((void)(at))
#define opaque(pointer) (pointer)
#define vmin(a, b) ((a) < (b) ? (a) : (b))
#define least_lane(a) (a)
#define vscale(a, factor) ((a) * (factor))
#define gather(table, index) ((table)[*(index)])
#define gather_fresh(table, index) ((table)[index])
#define gather_int gather
#define gather_packed(bytes, offset, mask) ((real)(load_word((bytes) + *(offset)) & (mask)))
#define lookup gather
#define lookup_eight gather
#define lookup_32 gather
#define lookup_packed(bytes, offset, mask, size) gather_packed(bytes, offset, mask)

#else

#if defined(__SSE2__)
#include <immintrin.h>
#endif
#define JOIN(a, b) a##b /* Lets a name be a macro's result. */
#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define X86(name) BY_WIDTH(_mm512_##name##_ps, _mm512_##name##_pd)
#define X86_INT(name, ...) (vint) JOIN(_mm512_, name)(__VA_ARGS__)
#define BROADCAST_16 _mm512_broadcast_i32x4
#define X86_HALF __m256i
#define SHUFFLE(words, at) X86_INT(permutexvar_epi32, (x86_int)(at), (x86_int)(words))
#define AT_LEAST(a, x) \
    BY_WIDTH(_mm512_cmpge_epi32_mask, _mm512_cmpge_epi64_mask)((x86_int)(a), (x86_int)splat_int(x))
typedef __m512i x86_int;
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define X86(name) BY_WIDTH(_mm256_##name##_ps, _mm256_##name##_pd)
#define X86_INT(name, ...) (vint) JOIN(_mm256_, name)(__VA_ARGS__)
#define BROADCAST_16 _mm256_broadcastsi128_si256
#define X86_HALF __m128i
#define SHUFFLE(words, at) X86_INT(permutevar8x32_epi32, (x86_int)(words), (x86_int)(at))
#define AT_LEAST(a, x) ((a) > (x) - 1)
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
#if VECTOR_BYTES / BY_WIDTH(4, 8) == 2
#define LIST_LANES(item) {item(0), item(1)}
#elif VECTOR_BYTES / BY_WIDTH(4, 8) == 4
#define LIST_LANES(item) {item(0), item(1), item(2), item(3)}
#elif VECTOR_BYTES / BY_WIDTH(4, 8) == 8
#define LIST_LANES(item) {item(0), item(1), item(2), item(3), item(4), item(5), item(6), item(7)}
#else
#define LIST_LANES(item) \
    {item(0), item(1), item(2),  item(3),  item(4),  item(5),  item(6),  item(7), \
     item(8), item(9), item(10), item(11), item(12), item(13), item(14), item(15)}
#endif

enum { LANES = VECTOR_BYTES / sizeof(real) };
typedef real vreal __attribute__((vector_size(VECTOR_BYTES)));
typedef lane_int vint __attribute__((vector_size(VECTOR_BYTES)));

#define prefetch(at) __builtin_prefetch(at, 0, 2)

/* The pointer, with its origin hidden. GCC would otherwise keep a register for each entry of an
 * array that starts at a sum. */
INLINE void *opaque(void *pointer) {
    __asm__("" : "+r"(pointer));
    return pointer;
}

INLINE vreal splat(real x) { return x - (vreal){0}; }
INLINE vint splat_int(lane_int x) { return x + (vint){0}; }

/* Compare and select. vselect(mask, a, b) is a where the mask is set, and b elsewhere. */
#if defined(__AVX512F__)
typedef BY_WIDTH(__mmask16, __mmask8) vmask;
#define COMPARE BY_WIDTH(_mm512_cmp_ps_mask, _mm512_cmp_pd_mask)
INLINE vmask vless(vreal a, vreal b) { return COMPARE(a, b, _CMP_LT_OQ); }
INLINE vmask vequal(vreal a, vreal b) { return COMPARE(a, b, _CMP_EQ_OQ); }
INLINE vmask vequal_int(vint a, vint b) {
    return BY_WIDTH(_mm512_cmpeq_epi32_mask, _mm512_cmpeq_epi64_mask)((x86_int)a, (x86_int)b);
}
INLINE vmask mask_of(unsigned lanes) { return (vmask)lanes; }
INLINE unsigned lanes_in(vmask mask) { return mask; }
INLINE vreal vselect(vmask mask, vreal a, vreal b) { return X86(mask_blend)(mask, b, a); }
#else
typedef vint vmask;
INLINE vmask vless(vreal a, vreal b) { return (vmask)(a < b); }
INLINE vmask vequal(vreal a, vreal b) { return (vmask)(a == b); }
INLINE vmask vequal_int(vint a, vint b) { return a == b; }
#define BIT(k) 1 << k
INLINE vmask mask_of(unsigned lanes) { return ((vint)LIST_LANES(BIT) & (lane_int)lanes) != 0; }
#if defined(X86)
INLINE unsigned lanes_in(vmask mask) { return X86(movemask)((vreal)mask); }
#else
INLINE unsigned lanes_in(vmask mask) {
    unsigned bits = 0;
    for (int lane = 0; lane < LANES; lane++) bits |= mask[lane] & BIT(lane);
    return bits;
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
INLINE int vany(vmask mask) { return lanes_in(mask) != 0; }
INLINE int first_lane(vmask mask) { return __builtin_ctz(lanes_in(mask)); }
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

INLINE real least_lane(vreal a) {
#define ACROSS(k) a[k ^ distance]
#pragma GCC unroll 4
    for (int distance = LANES / 2; distance; distance /= 2) a = vmin(a, (vreal)LIST_LANES(ACROSS));
    return a[0];
}

INLINE vreal vabs(vreal a) { return (vreal)((vint)a & ~(vint)splat(-0.0)); }

/* a * factor, for values below 2**31; a full 64-bit product would be several times dearer. */
INLINE vint vscale(vint a, lane_int factor) {
#if defined(X86) && !RHFS_SINGLE
    return X86_INT(mul_epu32, (x86_int)a, (x86_int)splat_int(factor));
#else
    return a * factor;
#endif
}

/* max(a, b), for values of less than 31 bits, where b is not negative. */
INLINE vint vmax_int(vint a, vint b) {
#if defined(__AVX2__)
    return X86_INT(max_epi32, (x86_int)a, (x86_int)b);
#else
    typedef int32_t halves __attribute__((vector_size(VECTOR_BYTES)));
    return vselect_int((vmask)((halves)a > (halves)b), a, b);
#endif
}

/* gather is table[*index]. gather_packed is the word at bytes + *offset, masked down to its first
 * one or two bytes; it reads up to three bytes past that value.
 *
 * Both load lane by lane: on Intel CPUs with the Downfall mitigation, a gather instruction takes
 * three times as long. IN_MEMORY makes the compiler fetch the indices with plain loads, which are
 * cheaper than extracting them from a register. */
#define IN_MEMORY(lanes, vector) \
    const lane_int *lanes = (const lane_int *)(vector); \
    __asm__("" : "+r"(lanes))

INLINE vreal gather(const real *table, const vint *index) {
    IN_MEMORY(at, index);
#define ENTRY(k) table[at[k]]
    return (vreal)LIST_LANES(ENTRY);
}
/* For an index that has only just been computed, and would be slow to pass through memory. */
INLINE vreal gather_fresh(const real *table, vint at) { return (vreal)LIST_LANES(ENTRY); }
INLINE vint gather_int(const lane_int *table, const vint *index) {
    return (vint)gather((const real *)table, index);
}
INLINE vreal gather_packed(const uint8_t *bytes, const vint *offset, int32_t mask) {
    typedef int32_t vword __attribute__((vector_size(4 * LANES)));
    IN_MEMORY(at, offset);
#define WORD(k) load_word(bytes + at[k])
    vword words = (vword)LIST_LANES(WORD) & mask;
#if defined(__AVX2__) && !RHFS_SINGLE
    return X86(cvtepi32)((X86_HALF)words); /* GCC would convert each half on its own. */
#else
    return __builtin_convertvector(words, vreal);
#endif
}

/* The same for short tables, by shuffling them in registers. lookup reads SHORT_TABLE entries,
 * lookup_32 reads 32, lookup_eight a vector's worth of which it uses eight, and lookup_packed reads
 * `size` bytes rounded up to whole vectors. */
#if defined(__AVX512F__)
INLINE vreal lookup(const real *table, const vint *index) {
    vreal found = {0};
#pragma GCC unroll 4
    for (int first = 0; first < SHORT_TABLE; first += 2 * LANES) {
        vreal low = X86(loadu)(table + first), high = X86(loadu)(table + first + LANES);
        vreal part = X86(permutex2var)(low, (x86_int)*index, high);
        found = first ? vselect(AT_LEAST(*index, first), part, found) : part;
    }
    return found;
}
#else
#define lookup gather
#endif

#if defined(__AVX2__) && RHFS_SINGLE
INLINE vreal lookup_eight(const real *table, const vint *index) {
    return (vreal)SHUFFLE(X86(loadu)(table), *index);
}
INLINE vreal lookup_32(const real *table, const vint *index) {
#if defined(__AVX512F__)
    return X86(permutex2var)(X86(loadu)(table), (x86_int)*index, X86(loadu)(table + LANES));
#else
    vreal odd = (vreal)(*index << 28); /* A blend goes by the sign bit. */
    vreal low = X86(blendv)(lookup_eight(table, index), lookup_eight(table + 8, index), odd);
    vreal high = X86(blendv)(lookup_eight(table + 16, index), lookup_eight(table + 24, index), odd);
    return X86(blendv)(low, high, (vreal)(*index << 27));
#endif
}
INLINE vreal lookup_packed(const uint8_t *bytes, const vint *offset, int32_t mask, int size) {
    vint at = *offset >> 2, chunk;
    memcpy(&chunk, bytes, VECTOR_BYTES);
    vint words = SHUFFLE(chunk, at);
    for (int first = VECTOR_BYTES; first < size; first += VECTOR_BYTES) {
        memcpy(&chunk, bytes + first, VECTOR_BYTES);
        words = vselect_int(AT_LEAST(*offset, first), SHUFFLE(chunk, at), words);
    }
    return __builtin_convertvector(words >> ((*offset & 3) << 3) & mask, vreal);
}
#else
#define lookup_eight gather
#define lookup_32 gather
#define lookup_packed(bytes, offset, mask, size) gather_packed(bytes, offset, mask)
#endif

#endif

/* gather and gather_packed as single instructions. That pays on Intel's cores from Sapphire Rapids
 * on, which are the ones with AVX512-FP16: bit 23 of EDX in leaf 7 of CPUID. */
#if defined(X86_HALF) && defined(__AVX512F__) && !RHFS_SINGLE
#include <cpuid.h>
static inline int has_fast_gathers(void) {
    unsigned a, b, c, d;
    return __builtin_cpu_is("intel") && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (d >> 23 & 1);
}
INLINE vreal gather_at_once(const real *table, const vint *index) {
    return _mm512_i64gather_pd((x86_int)*index, table, sizeof(real));
}
INLINE vreal gather_packed_at_once(const uint8_t *bytes, const vint *offset, int32_t mask) {
    __m256i words = _mm512_i64gather_epi32((x86_int)*offset, bytes, 1);
    return _mm512_cvtepi32_pd(words & _mm256_set1_epi32(mask));
}
#else
#define has_fast_gathers() 0
#define gather_at_once gather
#define gather_packed_at_once gather_packed
#endif

static inline vint lookup_eight_int(const lane_int *table, const vint *index) {
    vreal bits = lookup_eight((const real *)table, index);
    vint found;
    memcpy(&found, &bits, sizeof found);
    return found;
}
#endif
