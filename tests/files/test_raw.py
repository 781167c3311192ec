import pickle

import numpy as np
import pytest
from gnuradio import oparc
from recordings import kraken_frame as frame
from scenes import gaussian

SAMPLES = gaussian(np.random.default_rng(0), 12, 300).astype(np.complex64)


def write_channels(folder):
    for index, row in enumerate(SAMPLES):
        row.tofile(folder / f"ch{index}.dat")
    return sorted(folder.iterdir())  # as a shell gives them: ch0, ch1, ch10, ch11, ch2


def test_one_file_a_channel_is_read_in_numeric_order_unless_another_is_chosen(tmp_path):
    files = write_channels(tmp_path)
    assert np.array_equal(oparc.open_recording(files).read(), SAMPLES)
    assert np.array_equal(oparc.open_recording(files[1::-1]).read(), SAMPLES[1::-1])


@pytest.mark.parametrize(("cut", "cause"), [(8 * 200, "unequal length"), (3, "truncated")])
def test_a_short_channel_is_named(tmp_path, cut, cause):
    files = write_channels(tmp_path)
    (tmp_path / "ch7.dat").write_bytes(SAMPLES[7].tobytes()[:-cut])
    with pytest.raises(ValueError, match=f"ch7.dat: .*{cause}"):
        oparc.open_recording(files)


@pytest.mark.parametrize(
    "name", ["rx_{}.dat", "rx{}/samples.dat", "2024-05-01_ant{}_433.92MHz.dat", "{}.dat"]
)
def test_numbers_anywhere_in_the_names_give_the_order(tmp_path, name):
    for index, row in enumerate(SAMPLES):
        (tmp_path / name.format(index + 1)).parent.mkdir(exist_ok=True)
        row.tofile(tmp_path / name.format(index + 1))
    assert np.array_equal(oparc.open_recording(sorted(tmp_path.rglob("*.dat"))).read(), SAMPLES)


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1, 3e4, 2e9])
def test_floats_of_any_level_are_not_taken_for_integers(tmp_path, scale):
    (SAMPLES.T * np.float32(scale)).tofile(tmp_path / "a.dat")
    assert len(oparc.open_recording(tmp_path / "a.dat", channels=12)) == 300


@pytest.mark.parametrize(
    ("dtype", "level"),
    [
        *(("<i2", level) for level in (3, 40, 1500, 9000)),
        *((t, n) for t in ("u1", "i1") for n in (1, 5, 40)),
    ],
)
def test_integers_of_any_level_are_not_taken_for_floats(tmp_path, dtype, level):
    values = np.round(SAMPLES.view(np.float32) * level + 127.5 * (dtype == "u1"))
    values.astype(dtype).tofile(tmp_path / "a.dat")
    with pytest.raises(ValueError, match="--datatype"):
        oparc.open_recording(tmp_path / "a.dat", channels=1)


def test_a_channel_count_unlike_the_arrays_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"ch0\.dat.*12 channels, but the array has 8"):
        oparc.open_recording(write_channels(tmp_path), channels=8)


def test_an_interleaved_file_needs_its_channel_count(tmp_path):
    SAMPLES.T.tofile(tmp_path / "all.iq")
    assert np.array_equal(oparc.open_recording(tmp_path / "all.iq", channels=12).read(), SAMPLES)
    with pytest.raises(ValueError, match=r"all\.iq.*how many channels"):
        oparc.open_recording(tmp_path / "all.iq")


@pytest.mark.parametrize(("name", "datatype"), [("a.bin", "ci16_le"), ("a.sc16", None)])
def test_raw_integers_are_named_by_option_or_suffix(tmp_path, name, datatype):
    np.array([16384, 0, 0, -8192], "<i2").tofile(tmp_path / name)
    recording = oparc.open_recording(tmp_path / name, channels=2, datatype=datatype)
    assert recording.read().tolist() == [[0.5], [-0.25j]]


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turned", [False, True])
def test_npy_reads_in_any_orientation_order_and_type(tmp_path, dtype, order, turned):
    np.save(tmp_path / "a.npy", np.array(SAMPLES.T if turned else SAMPLES, dtype, order=order))
    assert np.array_equal(oparc.open_recording(tmp_path / "a.npy").read(40, 99), SAMPLES[:, 40:139])


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SAMPLES.real, "real-valued"),
        (SAMPLES[:, :12], "square"),
        (SAMPLES.reshape(2, 6, -1), "expected complex"),
        (np.array([Trap()]), "pickled"),
        (pickle.dumps(Trap()), "not a NumPy"),
        (None, "truncated"),
    ],
    ids=range(6),
)
def test_a_bad_npy_is_refused_by_name_and_cause(tmp_path, content, cause):
    path = tmp_path / "bad.npy"
    np.save(path, content if isinstance(content, np.ndarray) else SAMPLES)
    if not isinstance(content, np.ndarray):
        path.write_bytes(content or path.read_bytes()[:-8])
    with pytest.raises(ValueError, match=f"bad.npy: .*{cause}"):
        oparc.open_recording(path)


def test_kraken_calibration_frames_are_kept_apart_from_the_data(tmp_path):
    first, reference, second = np.split(SAMPLES[:5], 3, axis=1)
    path = tmp_path / "a.iqf"
    frames = [frame(first), frame(reference, 3), frame(first[:, :0], 1)]
    frames += [frame(reference, noise_source=1), frame(second, frequency=868_000_000)]
    path.write_bytes(b"".join(frames))
    recording = oparc.open_recording(path)
    assert np.array_equal(recording.read(), np.c_[first, second])
    assert (recording.sample_rate, recording.tunings) == (6e5, {0: 433.92e6, 100: 868e6})
    assert np.array_equal(oparc.open_recording(path, reference=True).read(), np.tile(reference, 2))


def test_the_firmwares_own_recorder_pads_each_frame_and_gives_it_a_file(tmp_path):
    for number, part in enumerate(np.split(SAMPLES[:5], 12, axis=1)):
        (tmp_path / f"VEGAM_{number}.iqf").write_bytes(frame(part) + bytes(2**18))
    assert np.array_equal(oparc.open_recording(sorted(tmp_path.iterdir())).read(), SAMPLES[:5])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (frame(SAMPLES)[:-1], "truncated"),
        (frame(SAMPLES) + frame(SAMPLES)[:500], "truncated"),
        (frame(SAMPLES, 3), "only calibration frames"),
        (frame(SAMPLES) + frame(SAMPLES[:5]), "number of channels"),
        (SAMPLES.tobytes(), "no KrakenSDR frame"),
    ],
    ids=range(5),
)
def test_a_bad_kraken_file_is_refused_by_name_and_cause(tmp_path, content, cause):
    (tmp_path / "bad.iqf").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad.iqf: .*{cause}"):
        oparc.open_recording(tmp_path / "bad.iqf")
