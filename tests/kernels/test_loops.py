"""Each loop against its definition in double precision, at every ragged size."""

import itertools

import numpy as np
import pytest
from gnuradio.oparc.kernels.convolution import convolution_for
from gnuradio.oparc.kernels.energies import energies_below
from gnuradio.oparc.kernels.frames import frame_products_for
from gnuradio.oparc.kernels.mixing import Mix, fill
from gnuradio.oparc.kernels.products import sums_of
from scenes import gaussian
from scipy.signal import fftconvolve

pytestmark = pytest.mark.usefixtures("either")
COUNTS = [1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 63, 64, 65, 1023, 1025, 2049, 9001]


def noise(*shape, seed=0):
    return gaussian(np.random.default_rng(seed), *shape).astype(np.complex64)


@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 17, 70])
def test_a_mix_is_the_weighted_sum_and_writes_nothing_past_its_end(size):
    x, weights = noise(size, 9100), noise(2, size, seed=1).astype(complex)
    weights[1, 0], offsets = 1, [0.5 - 2j, 0]
    for count in COUNTS:
        outs = np.full((2, count + 20), 7, np.complex64)
        fill([(Mix(w, o), out[:count]) for w, o, out in zip(weights, offsets, outs)], list(x), 13)
        expected = weights.conj() @ x[:, 13 : 13 + count] - np.c_[offsets]
        np.testing.assert_allclose(outs[:, :count], expected, atol=2e-6 * size)
        assert (outs[:, count:] == 7).all()


@pytest.mark.parametrize("size", [3, 11])
def test_a_mix_is_the_same_to_the_bit_however_it_is_cut(size):
    x, mix = noise(size, sum(COUNTS)), Mix(noise(size, seed=1), 0.1j)
    whole, cut = np.empty((2, x.shape[1]), np.complex64)
    fill([(mix, whole)], x, 0)
    for start, stop in itertools.pairwise(np.cumsum([0, *COUNTS]).tolist()):
        fill([(mix, cut[start:stop])], x, start)
    np.testing.assert_array_equal(cut, whole)


def test_a_channel_with_no_weight_is_not_read():
    x, outs = noise(3, 100), np.ones((2, 100), np.complex64)
    x[1] = np.nan
    fill([(Mix(np.array([2j, 0, 1])), outs[0]), (Mix(np.zeros(3), 3), outs[1])], x, 0)
    np.testing.assert_allclose(outs, [x[2] - 2j * x[0], np.full(100, -3)], atol=1e-6)


def energies(samples, first, block):
    edges = range(first, len(samples) + 1, block)
    return [np.sum(np.abs(piece) ** 2) for piece in np.split(samples.astype(complex), edges)]


@pytest.mark.parametrize(("first", "block"), [(1, 1), (3, 7), (256, 256), (100, 301)])
@pytest.mark.parametrize("scale", [1e-15, 1, 1e25])
def test_quiet_samples_give_each_piece_its_energy(first, block, scale):
    for count in [*COUNTS[:-1], first, first + block]:
        samples = noise(count) * np.float32(scale)
        found, quiet = energies_below(samples, 10 * scale, first, block)
        assert quiet == count
        np.testing.assert_allclose(found, energies(samples, first, block), rtol=1e-5)


@pytest.mark.parametrize("value", [10, -10j, 7.1 + 7.1j, 1e30, np.inf, complex(0, np.nan)])
def test_energies_stop_at_the_first_loud_sample(value):
    for at in [*range(20), 99, 100, 101, 355, 356, 996, 997, 998]:
        samples = noise(999)
        samples[at // 2] = 7.07 + 7.07j  # just below
        samples[[at, -1]] = value
        found, quiet = energies_below(samples, 10, 100, 256)
        assert quiet == at
        np.testing.assert_allclose(found, energies(samples[:at], 100, 256), rtol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 13, 64, 65])
def test_the_sums_are_the_outer_products_the_totals_and_the_peak(size):
    for count in [0, *COUNTS]:
        x = noise(size, count, seed=count)
        exact, sums = x.astype(complex), sums_of(x)
        expected = np.triu(exact.conj() @ exact.T)
        np.testing.assert_allclose(sums.products, expected, atol=3e-6 * count)
        np.testing.assert_allclose(sums.totals, exact.sum(axis=1), atol=1e-6 * count)
        assert sums.peak == np.abs(x.view(np.float32)).max(initial=0)


@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e30j])
def test_damage_anywhere_shows_on_the_diagonal(value):
    for channel, at in itertools.product(range(3), [0, 5, 2047, 2048, 2050]):
        x = noise(3, 2051)
        x[channel, at] = value
        assert not np.isfinite(sums_of(x).products[channel, channel])


@pytest.mark.parametrize(
    ("size", "taps"), [(128, 3), (128, 31), (256, 33), (512, 127), (1024, 199), (8192, 2047)]
)
def test_a_convolution_is_the_sum_of_filters_in_any_batches(size, taps):
    hop, blocks = size - taps + 1, 19
    convolve, x = convolution_for(3, size, hop), noise(3, taps - 1 + blocks * hop)
    filters = [noise(3, taps, seed=1), noise(2, taps, seed=2)]
    responses = [convolve.responses(each.astype(complex)) for each in filters]
    whole, cut = np.zeros((2, 2, blocks, hop), np.complex64)
    convolve(x, responses, whole)
    for output, each in zip(whole, filters):
        expected = fftconvolve(x[: len(each)].astype(complex), each, "valid", axes=1).sum(axis=0)
        np.testing.assert_allclose(output.ravel(), expected, atol=3e-6 * taps**0.5)
    for first, last in [(1, 10), (0, 1), (10, 19)]:
        convolve(x[:, first * hop :], responses, cut[:, first:last])
    np.testing.assert_array_equal(cut, whole)


@pytest.mark.parametrize(
    ("channels", "size"), [(1, 16), (2, 2), (3, 15), (5, 32), (8, 64), (2, 1024)]
)
def test_frame_products_are_those_of_each_bin(channels, size):
    window, hop = np.random.default_rng(1).random(size), size // 2
    products = frame_products_for(channels, window, 131)
    for count in (1, 7, 8, 9, 64, 65, 131):
        x = noise(channels, (count - 1) * hop + size)
        bins = np.array([np.fft.fft(x[:, k * hop :][:, :size] * window) for k in range(count)])
        expected = np.triu(np.einsum("tik,tjk->kij", bins.conj(), bins))
        np.testing.assert_allclose(products(x, count), expected, atol=2e-6 * count * size)


def test_frame_products_keep_noise_that_is_80_db_under_a_source():
    x = noise(4, 64 * 32) + 1e4 * noise(4, 1, seed=1) * noise(1, 64 * 32, seed=2)
    sums = frame_products_for(4, np.ones(32), 127)(x, 127)
    weakest = np.linalg.eigvalsh(sums, "U")[:, :3] / (127 * 32)
    assert weakest.mean() == pytest.approx(1, abs=0.05)
    assert weakest.min() > 0.5
