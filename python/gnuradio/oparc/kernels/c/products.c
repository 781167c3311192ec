/* The sums behind a covariance, straight from the channels' own buffers. */
#include "kernels.h"
#include "lanes.h"

/* Samples that are summed in single precision. Shorter tiles spend their time on folding lanes. */
enum { TILE = 2048 };

INLINE lanes load_up_to(const float *samples, size_t count)
{
    return count < PAIRS ? load_few(samples, count) : load(samples);
}

/* Magnitudes are ordered as their bits are, with NaN last. */
INLINE bits larger(bits most, lanes x)
{
    const bits size = (bits)x & INT32_MAX;
    for (int lane = 0; lane < LANES; lane++)
        most[lane] = size[lane] > most[lane] ? size[lane] : most[lane];
    return most;
}

static bits add_total(const float *samples, size_t count, double *total, bits most)
{
    lanes sums[2] = {{0}};
    size_t at = 0;
    for (; at + 2 * PAIRS <= count; at += 2 * PAIRS)
        for (int v = 0; v < 2; v++) {
            const lanes x = load(samples + 2 * at + v * LANES);
            sums[v] += x;
            most = larger(most, x);
        }
    for (; at < count; at += PAIRS) {
        const lanes x = load_up_to(samples + 2 * at, count - at);
        sums[0] += x;
        most = larger(most, x);
    }
    const lanes sum = folded(sums[0] + sums[1]);
    total[0] += sum[0];
    total[1] += sum[1];
    return most;
}

/* Two channels against two: conj(a) * b has the real part a.b, and the imaginary a.swapped(b)
 * with its odd lanes negated.
 */
struct square {
    lanes direct[2][2], crossed[2][2];
};

INLINE void add_step(struct square *sums, const float *const *a, const float *const *b, size_t at,
                     size_t count)
{
    for (int j = 0; j < 2; j++) {
        const lanes y = load_up_to(b[j] + 2 * at, count), turned = swapped(y);
        for (int i = 0; i < 2; i++) {
            const lanes x = load_up_to(a[i] + 2 * at, count);
            sums->direct[i][j] += x * y;
            sums->crossed[i][j] += x * turned;
        }
    }
}

static void add_square(const float *const *channels, size_t size, size_t row, size_t column,
                       size_t start, size_t stop, double *products)
{
    /* An odd last channel stands in for its missing neighbour. */
    const float *a[] = {channels[row], channels[least(row + 1, size - 1)]};
    const float *b[] = {channels[column], channels[least(column + 1, size - 1)]};
    struct square sums = {0};
    size_t at = start;
#pragma GCC unroll 2
    for (; at + PAIRS <= stop; at += PAIRS)
        add_step(&sums, a, b, at, PAIRS);
    if (at < stop)
        add_step(&sums, a, b, at, stop - at);
    for (size_t j = 0; j < 2; j++)
        for (size_t i = 0; i < 2; i++) {
            const lanes direct = folded(sums.direct[i][j]), crossed = folded(sums.crossed[i][j]);
            if (row + i <= column + j && column + j < size) {
                double *product = products + 2 * (row + i + size * (column + j));
                product[0] += (double)direct[0] + direct[1];
                product[1] += (double)crossed[0] - crossed[1];
            }
        }
}

float sum_products(const float *const *channels, size_t size, size_t count, double *products,
                   double *totals)
{
    bits most = {0};
    for (size_t start = 0; start < count; start += TILE) {
        const size_t stop = least(start + TILE, count);
        for (size_t column = 0; column < size; column += 2) {
            for (size_t row = 0; row <= column; row += 2)
                add_square(channels, size, row, column, start, stop, products);
            for (size_t n = column; n < least(column + 2, size); n++)
                most = add_total(channels[n] + 2 * start, stop - start, totals + 2 * n, most);
        }
    }
    int peak = 0;
    for (int lane = 1; lane < LANES; lane++)
        peak = most[lane] > most[peak] ? lane : peak;
    return ((lanes)most)[peak];
}
