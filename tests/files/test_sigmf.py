import json
import tarfile
import zipfile

import numpy as np
import pytest
import sigmf
from gnuradio import oparc
from recordings import write_sigmf

# Multiples of 1/128, which every data type holds exactly.
SAMPLES = np.random.default_rng(0).integers(-128, 128, (3, 200, 2)) @ [1, 1j] / 128
GEOMETRY = [{"point": [0, 0, 0]}, {"point": [0, -0.1, 0]}, {"point": [0.2, 0, 0.3]}]
POSITIONS = [[0, 0, 0], [0.1, 0, 0], [0, 0.2, 0.3]]


def write(stem, samples=SAMPLES, **options):
    return write_sigmf(stem, samples, **options)


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf32_be", "cf64_le", "ci32_be", "ci16_le", "cu16_be", "ci8", "cu8"]
)
def test_every_data_type_gives_the_samples(tmp_path, datatype):
    recording = oparc.open_recording(write(tmp_path / "a", datatype=datatype))
    assert np.array_equal(recording.read(), SAMPLES)
    assert np.array_equal(recording.read(150, 100), SAMPLES[:, 150:])


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le", "cu8"])
def test_integers_are_scaled_as_the_sigmf_package_scales_them(tmp_path, datatype):
    path = write(tmp_path / "a", datatype=datatype)
    assert np.array_equal(oparc.open_recording(path).read().T, sigmf.fromfile(path).read_samples())


@pytest.mark.parametrize(
    "names", [["a"], ["a.sigmf-data"], ["a.sigmf-data", "a.sigmf-meta"]], ids=str
)
def test_any_of_its_names_opens_a_recording(tmp_path, names):
    write(tmp_path / "a")
    assert oparc.open_recording([tmp_path / name for name in names]).channels == 3


def test_captures_bring_geometry_frequencies_headers_and_phase_offsets(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9, "spatial:element_geometry": GEOMETRY},
        {"core:sample_start": 50, "core:frequency": 2e9, "core:header_bytes": 7},
        {"core:sample_start": 120, "spatial:phase_offset": 90},
    ]
    data = SAMPLES.T.astype(np.complex64)
    data[120:] *= 1j
    path = write(
        tmp_path / "a", captures=captures, data=data[:50].tobytes() + bytes(7) + data[50:].tobytes()
    )
    recording = oparc.open_recording(path)
    assert recording.read() == pytest.approx(SAMPLES, abs=1e-6)
    assert recording.tunings == {0: 1e9, 50: 2e9}
    assert recording.array.positions.tolist() == POSITIONS


def write_collection(folder):
    for n in range(3):
        write(folder / f"part{n}", SAMPLES[2 - n], **{"spatial:channel_index": 2 - n})
    streams = [{"name": "part0", "hash": ""}, ["part1", ""], {"name": "part2", "hash": ""}]
    content = {"core:streams": streams, "spatial:element_geometry": GEOMETRY}
    (folder / "all.sigmf-collection").write_text(json.dumps({"collection": content}))


def test_a_collection_is_read_in_the_order_of_its_channel_indexes(tmp_path):
    write_collection(tmp_path)
    recording = oparc.open_recording(tmp_path / "all")
    assert np.array_equal(recording.read(), SAMPLES)
    assert recording.positions.tolist() == POSITIONS


@pytest.mark.parametrize("parts", [[0, 2], [2, 1], [1]])
def test_some_of_a_collections_channels_open_with_their_own_positions(tmp_path, parts):
    write_collection(tmp_path)
    recording = oparc.open_recording([tmp_path / f"part{n}.sigmf-meta" for n in parts])
    channels = sorted(2 - n for n in parts)
    assert np.array_equal(recording.read(), SAMPLES[channels])
    assert recording.positions.tolist() == [POSITIONS[n] for n in channels]


def test_some_channels_open_where_each_lists_the_whole_array(tmp_path):
    captures = [{"core:sample_start": 0, "spatial:element_geometry": GEOMETRY}]
    for n in (0, 2):
        fields = {"spatial:channel_index": n, "spatial:num_elements": 3}
        write(tmp_path / f"part{n}", SAMPLES[n], captures=captures, **fields)
    assert oparc.open_recording(sorted(tmp_path.iterdir())).positions.tolist() == POSITIONS[::2]


@pytest.mark.parametrize("ending", ["", ".gz", ".xz", ".zip"])
def test_an_archive_reads_like_its_files_and_a_cut_one_is_refused(tmp_path, ending):
    write_collection(tmp_path)
    files, path = list(tmp_path.iterdir()), tmp_path / f"packed.sigmf{ending}"
    zipped = ending == ".zip"
    with zipfile.ZipFile(path, "w") if zipped else tarfile.open(path, f"w:{ending[1:]}") as archive:
        for file in files:
            (archive.write if zipped else archive.add)(file, f"packed/{file.name}")
    assert np.array_equal(oparc.open_recording(path).read(), SAMPLES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(ValueError, match=r"packed\.sigmf.*(truncated|missing)"):
        oparc.open_recording(path)


def test_an_archive_made_by_the_sigmf_package_opens(tmp_path):
    sigmf.fromfile(write(tmp_path / "a")).archive(str(tmp_path / "theirs"))
    assert np.array_equal(oparc.open_recording(tmp_path / "theirs.sigmf").read(), SAMPLES)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data": bytes(8 * 3 * 10 + 5)}, "truncated"),
        ({"data": b""}, "no samples"),
        ({"core:sha512": "0" * 128}, "truncated or altered"),
        ({"captures": [{"core:sample_start": 90}, {"core:sample_start": 9}]}, "in the order"),
        ({"core:datatype": "rf32_le"}, "real-valued"),
        ({"samples": SAMPLES.real + 0j}, "real-valued"),
        ({"core:datatype": "iq"}, "unknown data type"),
        ({"core:num_channels": 0}, "num_channels"),
        ({"captures": [{"spatial:element_geometry": GEOMETRY[:2]}]}, "2 elements, for 3 channels"),
    ],
)
def test_a_bad_recording_is_refused_by_name_and_cause(tmp_path, options, cause):
    with pytest.raises(ValueError, match=f"bad.sigmf.*{cause}"):
        oparc.open_recording(write(tmp_path / "bad", **options))


def test_metadata_saved_by_a_windows_editor_opens(tmp_path):
    path = write(tmp_path / "a")
    path.write_text(path.read_text().replace(", ", ",\r\n"), "utf-16")
    assert np.array_equal(oparc.open_recording(path).read(), SAMPLES)


@pytest.mark.parametrize(
    ("listed", "geometry", "order"),
    [
        (["ch10", "ch2", "ch1"], None, [2, 1, 0]),
        (["west", "east", "north"], None, [0, 1, 2]),
        (["ch10", "ch2", "ch1"], GEOMETRY, [0, 1, 2]),
    ],
)
def test_with_no_index_a_collections_names_give_the_order_unless_a_geometry_does(
    tmp_path, listed, geometry, order
):
    for name, row in zip(listed, SAMPLES):
        write(tmp_path / name, row)
    content = {"core:streams": [{"name": n} for n in listed], "spatial:element_geometry": geometry}
    (tmp_path / "all.sigmf-collection").write_text(json.dumps({"collection": content}))
    assert np.array_equal(oparc.open_recording(tmp_path / "all").read(), SAMPLES[order])
