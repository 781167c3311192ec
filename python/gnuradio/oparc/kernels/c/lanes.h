/* Vectors of eight floats, as GCC and Clang spell them: one AVX register each. */
#pragma once

#include <stdint.h>
#include <string.h>

enum { LANES = 8, PAIRS = LANES / 2 };

typedef float lanes __attribute__((vector_size(4 * LANES)));
typedef int32_t bits __attribute__((vector_size(4 * LANES)));

#define INLINE static inline __attribute__((always_inline))

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (bits){__VA_ARGS__})
#endif

INLINE size_t least(size_t a, size_t b) { return a < b ? a : b; }

INLINE lanes load(const float *from)
{
    lanes values;
    memcpy(&values, from, sizeof values);
    return values;
}

/* The first PAIRS of `count` samples. If there are fewer, zeros follow. */
INLINE lanes load_up_to(const float *from, size_t count)
{
    if (count >= PAIRS)
        return load(from);
    lanes values = {0};
    memcpy(&values, from, 2 * count * sizeof *from);
    return values;
}

INLINE void store(float *to, lanes values) { memcpy(to, &values, sizeof values); }

INLINE lanes repeated(float real, float imaginary)
{
    return (lanes){real, imaginary, real, imaginary, real, imaginary, real, imaginary};
}

/* Each sample's real and imaginary parts change places. */
INLINE lanes swapped(lanes a) { return SHUFFLE(a, a, 1, 0, 3, 2, 5, 4, 7, 6); }

/* The sum of the samples, in every pair of lanes. */
INLINE lanes folded(lanes a)
{
    a += SHUFFLE(a, a, 4, 5, 6, 7, 0, 1, 2, 3);
    return a + SHUFFLE(a, a, 2, 3, 0, 1, 6, 7, 4, 5);
}
