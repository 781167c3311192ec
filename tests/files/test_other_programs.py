"""WAV, MATLAB and .npz files, and reference waveforms in every format."""

import wave

import numpy as np
import pytest
from gnuradio import oparc
from gnuradio.oparc.files.reader import load_waveform
from recordings import tracks, write_sigmf
from scipy.io import savemat, wavfile

# Multiples of 1/128, which every data type holds exactly.
SAMPLES = np.random.default_rng(0).integers(-128, 128, (12, 200, 2)) @ [1, 1j] / 128


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_a_wav_files_tracks_pair_up_as_i_and_q(tmp_path, dtype):
    kind, values = np.dtype(dtype), tracks(SAMPLES).astype(float)
    if kind.kind != "f":
        values = (values + (kind.kind == "u")) * 2 ** (8 * kind.itemsize - 1)
    wavfile.write(tmp_path / "a.wav", 192_000, values.astype(dtype))
    recording = oparc.open_recording(tmp_path / "a.wav")
    assert np.array_equal(recording.read(7), SAMPLES[:, 7:])
    assert recording.sample_rate == 192_000


def test_a_24_bit_wav_reads_even_if_its_recorder_never_wrote_the_length(tmp_path):
    path = tmp_path / "a.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((24, 3, 48_000, 0, "NONE", ""))
        file.writeframes(
            (tracks(SAMPLES) * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
        )
    assert np.array_equal(oparc.open_recording(path).read(7), SAMPLES[:, 7:])
    path.write_bytes(path.read_bytes()[:40] + bytes(4) + path.read_bytes()[44:])
    assert np.array_equal(oparc.open_recording(path).read(), SAMPLES)


SAVERS = {
    "v6.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    "variables",
    [
        {"rx": SAMPLES},
        {"rx": SAMPLES.T.astype(np.complex64), "t": np.arange(9999.0), "note": "text"},
        {"R": SAMPLES[:, :12], "pilot": SAMPLES[0], "iq": SAMPLES},
        {f"ch{n}": SAMPLES[n] for n in sorted(range(12), key=str)},
    ],
    ids=["rows", "columns", "among others", "vectors"],
)
def test_the_samples_are_found_among_the_variables(tmp_path, name, variables):
    SAVERS[name](tmp_path / name, {**variables, "fs": 2e6, "center_freq": 433e6})
    recording = oparc.open_recording(tmp_path / name)
    assert np.array_equal(recording.read(7, 150), SAMPLES[:, 7:157])
    assert (recording.sample_rate, recording.frequency) == (2e6, 433e6)


@pytest.mark.parametrize("name", SAVERS)
def test_one_of_two_matrices_must_be_named(tmp_path, name):
    SAVERS[name](tmp_path / name, {"before": SAMPLES, "after": SAMPLES[::-1]})
    with pytest.raises(ValueError, match=f"Name one, as in .*{name}:before"):
        oparc.open_recording(tmp_path / name)
    assert np.array_equal(oparc.open_recording(f"{tmp_path / name}:after").read(), SAMPLES[::-1])
    SAVERS[name](tmp_path / name, {"rx": SAMPLES.real})
    with pytest.raises(ValueError, match="real-valued"):
        oparc.open_recording(tmp_path / name)


def test_a_matlab_7_3_file_says_how_to_save_it(tmp_path):
    header = b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\0\x02IM"
    (tmp_path / "a.mat").write_bytes(header.ljust(512, b"\0") + b"\x89HDF\r\n\x1a\n")
    with pytest.raises(ValueError, match=r"a\.mat.*v7\.3.*'-v7'"):
        oparc.open_recording(tmp_path / "a.mat")


def write_wav(path, values):
    wavfile.write(path, 48_000, tracks(values) if np.iscomplexobj(values) else values)


def write_one_channel(path, values):
    if np.iscomplexobj(values):
        return write_sigmf(path, values)
    return write_sigmf(path, values, "rf64_le", data=values.tobytes())


WAVEFORMS = {
    "a.npy": np.save,
    "a.npz": lambda path, values: np.savez(path, preamble=values, fs=1e6),
    "a.mat": lambda path, values: savemat(path, {"preamble": values[:, None], "fs": 1e6}),
    "a.wav": write_wav,
    "a.sigmf-meta": write_one_channel,
}


@pytest.mark.parametrize("name", WAVEFORMS)
@pytest.mark.parametrize("values", [SAMPLES[0], SAMPLES[0].real + 0j, SAMPLES[0].real.copy()])
def test_a_waveform_comes_back_as_it_was_saved(tmp_path, name, values):
    WAVEFORMS[name](tmp_path / name, values)
    waveform = load_waveform(tmp_path / name)
    assert np.array_equal(waveform, values)
    assert np.iscomplexobj(waveform) == np.iscomplexobj(values)


def test_a_raw_waveform_takes_the_recordings_type_only_if_it_needs_it(tmp_path):
    SAMPLES[0].astype(np.complex64).tofile(tmp_path / "floats.dat")
    (tracks(SAMPLES[0] + (1 + 1j) / 2**13) * 2**14).astype("<i2").tofile(tmp_path / "shorts.dat")
    assert np.array_equal(load_waveform(tmp_path / "floats.dat", "ci16_le"), SAMPLES[0])
    assert load_waveform(tmp_path / "shorts.dat", "ci16_le") * 2 == pytest.approx(
        SAMPLES[0], abs=1e-3
    )


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (SAMPLES, "one channel, not 12"),
        (np.ones(2**16 + 1, "c8"), "at most 65536"),
        (SAMPLES[0, :0], "no samples"),
    ],
)
def test_a_file_that_is_no_waveform_is_refused_by_name(tmp_path, values, cause):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(ValueError, match=f"a.npy.*{cause}"):
        load_waveform(tmp_path / "a.npy")


def test_a_waveform_at_another_sample_rate_gets_a_warning(tmp_path):
    write_wav(tmp_path / "a.wav", SAMPLES[0])
    with pytest.warns(UserWarning, match="48000 Hz"):
        load_waveform(tmp_path / "a.wav", sample_rate=1e6)
