/* Filters channels and sums them, by overlap-save, with one block in each lane.
 *
 * A convolution does not care in which order its spectrum is. So the forward transform decimates in
 * frequency, the inverse in time, and nothing is reordered. FFTW is no faster at this, and its
 * planner, which GNU Radio's own blocks use too, is not safe between threads.
 */
#include <stdlib.h>

#include "kernels.h"
#include "lanes.h"

typedef struct {
    lanes real, imaginary;
} point;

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

/* The transform of 4 or 8 points. Here and below, every `stride`th twiddle belongs to `size`. */
INLINE void forward_few(point *x, size_t size, const float *twiddles, size_t stride)
{
    for (size_t k = 0; k < size / 4; k++)
        split(x + k, size / 4, twiddles, k * stride);
    for (size_t k = 0; size == 8 && k < size; k += 2)
        butterfly(x + k);
}

/* Depth first, so that all but the first stages stay in the nearest cache. */
static void forward(point *x, size_t size, const float *twiddles, size_t stride)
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

static void inverse(point *x, size_t size, const float *twiddles, size_t stride)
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

/* With fewer blocks than lanes, the last block fills the rest. */
static void gather(point *x, const float *samples, size_t blocks, size_t size, size_t hop)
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

static void scatter(const point *x, float *samples, size_t blocks, size_t hop)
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

static void add_product(point *restrict sum, const point *restrict x, const float *response,
                        size_t size)
{
    for (size_t k = 0; k < size; k++) {
        const float real = response[2 * k], imaginary = response[2 * k + 1];
        sum[k].real = sum[k].real + x[k].real * real - x[k].imaginary * imaginary;
        sum[k].imaginary = sum[k].imaginary + x[k].real * imaginary + x[k].imaginary * real;
    }
}

int convolve(const float *const *channels, const struct filters *sets, size_t outputs,
             size_t blocks, size_t size, size_t hop, const float *twiddles)
{
    point *const x = aligned_alloc(sizeof *x, (outputs + 1) * size * sizeof *x);
    if (!x)
        return 0;
    point *const sums = x + size;
    size_t used = 0;
    for (size_t k = 0; k < outputs; k++)
        used = sets[k].channels > used ? sets[k].channels : used;
    for (size_t first = 0; first < blocks; first += LANES) {
        const size_t filled = least(LANES, blocks - first), at = 2 * first * hop;
        memset(sums, 0, outputs * size * sizeof *sums);
        for (size_t n = 0; n < used; n++) {
            gather(x, channels[n] + at, filled, size, hop);
            forward(x, size, twiddles, 1);
            for (size_t k = 0; k < outputs; k++)
                if (n < sets[k].channels)
                    add_product(sums + k * size, x, sets[k].responses + 2 * n * size, size);
        }
        for (size_t k = 0; k < outputs; k++) {
            inverse(sums + k * size, size, twiddles, 1);
            scatter(sums + k * size + size - hop, sets[k].out + at, filled, hop);
        }
    }
    free(x);
    return 1;
}
