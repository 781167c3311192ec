/* The loops. Samples are complex64, as pairs of floats, and every length counts samples.
 * module.c checks the sizes; nothing here knows of Python.
 */
#pragma once

#include <stddef.h>

/* out = sum of weights[n] * channels[n], less offset. */
struct sum {
    size_t terms;
    const float **channels;
    const float *weights;
    float offset[2];
    float *out;
};

void mix(const struct sum *sums, size_t outputs, size_t count);

/* Writes the energy of a first piece and of each block after it, as far as the first sample that
 * is not below `amplitude`. Returns that sample's index, or else `count`.
 */
size_t energies_below(const float *samples, size_t count, double amplitude, size_t first,
                      size_t block, double *energies);

/* Adds conj(x_i) * x_j to products[i + size * j] for i <= j, and x_i to totals[i], both complex128.
 * Returns the largest real or imaginary part, or NaN.
 */
float sum_products(const float *const *channels, size_t size, size_t count, double *products,
                   double *totals);

/* One output of `convolve`. `responses` has a row of `size` for each of the first `channels`, in
 * bit-reversed order and divided by `size`.
 */
struct filters {
    size_t channels;
    const float *responses;
    float *out;
};

/* Overlap-save: block b is `size` samples from b * hop, and gives its last `hop`. `size` is a power
 * of two, and twiddles[k] = exp(-2 pi i k / size). Returns 0 if there is no memory.
 */
int convolve(const float *const *channels, const struct filters *sets, size_t outputs,
             size_t blocks, size_t size, size_t hop, const float *twiddles);

/* Transforms windowed frames that overlap by half, and adds each bin's conj(x_i) * x_j for i <= j
 * to the complex128 products[bin][i][j]. Bins, `size`, `twiddles` and the result are as for
 * `convolve`.
 */
int frame_products(const float *const *channels, size_t count, size_t frames, size_t size,
                   const float *window, const float *twiddles, double *products);
