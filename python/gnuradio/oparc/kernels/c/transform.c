/* Decimation in frequency, and back by decimation in time. */
#include "transform.h"

INLINE point plus(point a, point b) { return (point){a.real + b.real, a.imaginary + b.imaginary}; }

INLINE point minus(point a, point b) { return (point){a.real - b.real, a.imaginary - b.imaginary}; }

INLINE point times_i(point a) { return (point){-a.imaginary, a.real}; }

INLINE point times(point a, float real, float imaginary)
{
    return (point){a.real * real - a.imaginary * imaginary,
                   a.real * imaginary + a.imaginary * real};
}

INLINE point turned(point a, const float *twiddles, size_t k)
{
    return k ? times(a, twiddles[2 * k], twiddles[2 * k + 1]) : a;
}

INLINE point turned_back(point a, const float *twiddles, size_t k)
{
    return k ? times(a, twiddles[2 * k], -twiddles[2 * k + 1]) : a;
}

INLINE void butterfly(point *x)
{
    const point a = x[0], b = x[1];
    x[0] = plus(a, b);
    x[1] = minus(a, b);
}

/* Two stages of radix 2 at once, on four points `gap` apart. */
INLINE void split(point *x, size_t gap, const float *twiddles, size_t k)
{
    const point a = plus(x[0], x[2 * gap]), b = plus(x[gap], x[3 * gap]);
    const point c = minus(x[0], x[2 * gap]), d = times_i(minus(x[gap], x[3 * gap]));
    x[0] = plus(a, b);
    x[gap] = turned(minus(a, b), twiddles, 2 * k);
    x[2 * gap] = turned(minus(c, d), twiddles, k);
    x[3 * gap] = turned(plus(c, d), twiddles, 3 * k);
}

/* Four times the inverse of `split`. */
INLINE void merge(point *x, size_t gap, const float *twiddles, size_t k)
{
    const point even = turned_back(x[gap], twiddles, 2 * k);
    const point first = turned_back(x[2 * gap], twiddles, k);
    const point third = turned_back(x[3 * gap], twiddles, 3 * k);
    const point a = plus(x[0], even), b = minus(x[0], even);
    const point c = plus(first, third), d = times_i(minus(first, third));
    x[0] = plus(a, c);
    x[gap] = plus(b, d);
    x[2 * gap] = minus(a, c);
    x[3 * gap] = minus(b, d);
}

/* The transform of 4 or 8 points. */
INLINE void forward_few(point *x, size_t size, const float *twiddles, size_t stride)
{
    for (size_t k = 0; k < size / 4; k++)
        split(x + k, size / 4, twiddles, k * stride);
    for (size_t k = 0; size == 8 && k < size; k += 2)
        butterfly(x + k);
}

/* Depth first, so that all but the first stages stay in the nearest cache. */
void forward(point *x, size_t size, const float *twiddles, size_t stride)
{
    const size_t gap = size / 4;
    split(x, gap, twiddles, 0);
    for (size_t k = 1; k < gap; k++)
        split(x + k, gap, twiddles, k * stride);
    for (size_t part = 0; part < size; part += gap)
        if (gap == 4)
            forward_few(x + part, 4, twiddles, 4 * stride);
        else if (gap == 8)
            forward_few(x + part, 8, twiddles, 4 * stride);
        else
            forward(x + part, gap, twiddles, 4 * stride);
}

void inverse(point *x, size_t size, const float *twiddles, size_t stride)
{
    const size_t gap = size / 4;
    for (size_t part = 0; gap > 1 && part < size; part += gap)
        if (gap == 2)
            butterfly(x + part);
        else
            inverse(x + part, gap, twiddles, 4 * stride);
    for (size_t k = 0; k < gap; k++)
        merge(x + k, gap, twiddles, k * stride);
}

/* Between four samples of each of eight blocks, and four points. */
INLINE void transpose(lanes *rows)
{
    lanes pairs[LANES], quads[LANES];
    for (int n = 0; n < LANES; n += 2) {
        pairs[n] = SHUFFLE(rows[n], rows[n + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        pairs[n + 1] = SHUFFLE(rows[n], rows[n + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    for (int n = 0; n < LANES; n += 4)
        for (int k = 0; k < 2; k++) {
            const lanes a = pairs[n + k], b = pairs[n + k + 2];
            quads[n + 2 * k] = SHUFFLE(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
            quads[n + 2 * k + 1] = SHUFFLE(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        }
    for (int n = 0; n < 4; n++) {
        rows[n] = SHUFFLE(quads[n], quads[n + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        rows[n + 4] = SHUFFLE(quads[n], quads[n + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
}

void gather(point *x, const float *samples, size_t blocks, size_t size, size_t hop)
{
    const float *starts[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        starts[lane] = samples + 2 * hop * least(lane, blocks - 1);
    for (size_t at = 0; at < size; at += PAIRS) {
        lanes rows[LANES];
        for (int lane = 0; lane < LANES; lane++)
            rows[lane] = load(starts[lane] + 2 * at);
        transpose(rows);
        for (int k = 0; k < PAIRS; k++)
            x[at + k] = (point){rows[2 * k], rows[2 * k + 1]};
    }
}

void scatter(const point *x, float *samples, size_t blocks, size_t hop)
{
    for (size_t next = 0; next < hop; next += PAIRS) {
        const size_t at = least(next, hop - PAIRS);
        lanes rows[LANES];
        for (int k = 0; k < PAIRS; k++) {
            rows[2 * k] = x[at + k].real;
            rows[2 * k + 1] = x[at + k].imaginary;
        }
        transpose(rows);
        for (size_t lane = 0; lane < LANES; lane++)
            if (lane < blocks)
                store(samples + 2 * (hop * lane + at), rows[lane]);
    }
}
