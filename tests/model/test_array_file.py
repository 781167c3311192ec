import numpy as np
import pytest
from gnuradio import oparc
from support import covariance_of, level_db

POSITIONS = [[0, 0, 0], [0.125, -0.25, 0], [0.25, 0.5, 0.0625]]
CLEAN = "x,y,z\n0,0,0\n0.125,-0.25,0\n0.25,0.5,0.0625\n"


@pytest.fixture
def read(tmp_path):
    def read(content, frequency=1e9):
        path = tmp_path / "array.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return oparc.Array.from_file(path, frequency)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        ("Réseau à 3 éléments\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " ", "   ", ", ", "|")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace("-", "\u2212"),
        CLEAN.upper(),
        CLEAN.removeprefix("x,y,z\n"),
        "# " + CLEAN,
        "sep=,\n" + CLEAN,
        "Roof array, 2024\n\n" + CLEAN.replace("\n", ",,\n,,,\n") + "# measured by tape\n",
        '"x","y","z"\n"0","0","0"\n"0,125","-0,25","0"\n"0,25","0,5","0,0625"\n',
        "Z,name,X,Y\n0,a,0,0\n0,b,0.125,-0.25\n0.0625,c,0.25,0.5\n",
        "a 0 0 0\nb 0.125 -0.25 0\nc 0.25 0.5 0.0625\n",
        "name\tx\ty\tz\nfar left\t0\t0\t0\nb\t0.125\t-0.25\t0\nc\t0.25\t0.5\t0.0625\n",
        "1 0 0 0\n2 0.125 -0.25 0\n3 0.25 0.5 0.0625\n",
        "x (mm),y [cm],z_m\n0,0,0\n125,-25,0\n250,50,0.0625\n",
        "x (mm) y (mm) z (mm)\n0 0 0\n125 -250 0\n250 500 62.5\n",
        "x,y,z\nmm,mm,mm\n0,0,0\n125,-250,0\n250,500,62.5\n",
        "x,y,z\n0 mm,0 mm,0 mm\n125 mm,-250 mm,0 mm\n25cm,0.5 m,62.5mm\n",
        "0 0 0\n125 mm -250 mm 0\n250 mm 500 mm 62.5 mm\n",
        "x (mm);y (mm);z (mm)\n0;0;0\n125;-250 mm;0\n250;50 cm;62,5 mm\n",
        "channel,x,y,z\n2,0.25,0.5,0.0625\n0,0,0,0\n1,0.125,-0.25,0\n",
    ],
)
def test_every_way_of_saving_gives_the_same_array(read, content):
    np.testing.assert_allclose(read(content).positions, POSITIONS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        ("x,y,z\n", "no rows"),
        ("0 0.5 1 1.5\n", "one to a row"),
        (CLEAN.replace("-0.25", "n/a"), "line 3: column 2"),
        (CLEAN.replace("-0.25", ""), "line 3: column 2 is empty"),
        (CLEAN.replace("-0.25", "nan"), "line 3"),
        (CLEAN.replace("0.125", "#DIV/0!"), "line 3: column 1"),
        (CLEAN.replace("0.125", "####"), "line 3: column 1"),
        ("name,x\na,0\nb,0.1\nTotal,0.1\n", "line 4: 'Total' is no data"),
        (CLEAN.replace(".", ","), "line 3.*semicolons"),
        ("0,0\n0,5\n1,0\n", "line 1.*decimal comma"),
        ("x;y\n0;0\n1,250;0.5\n", "line 3.*thousands"),
        ("x (mm),y\n0,0\n100,0.1\n", "names a unit"),
        ("x\n0 mm\n160\n320 mm\n", "line 3.*give it that unit"),
        ("x (mm)\n0\n160 deg\n", "line 3.*give it that unit"),
        ("x (furlongs)\n0\n1\n", "furlongs"),
        ("x,x,z\n0,0,0\n", "both x"),
        (b"PK\x03\x04rest", "save it as CSV"),
        (b"\x80\x04\x95\x00\x00\x01pickled array", "not a text file"),
    ],
)
def test_an_unclear_file_gets_its_name_and_the_cause(read, content, cause):
    with pytest.raises(ValueError, match=f"array.csv.*{cause}"):
        read(content)


def test_lengths_need_a_frequency(read):
    with pytest.raises(ValueError, match="need a frequency"):
        read("x (mm)\n0\n80\n", None)


def test_millimetres_read_as_metres_get_a_warning(read):
    with pytest.warns(UserWarning, match="Check the unit"):
        read("x\n0\n80\n160\n", 2.4e9)


def table_of(array, azimuths):
    random = np.random.default_rng(0)
    rows = array.steering(azimuths).T * np.exp(2j * np.pi * random.random((len(azimuths), 1)))
    header = "azimuth," + ",".join(f"re{n},im{n}" for n in range(len(array)))
    lines = (",".join(map(str, [a, *row.copy().view(float)])) for a, row in zip(azimuths, rows))
    return "\n".join([header, *lines])


def test_a_measured_table_interpolates_whatever_each_rows_phase(read):
    ideal = oparc.Array.ula(4)
    measured = read(table_of(ideal, np.arange(-60, 61, 5.0)))
    for azimuth in (-57.5, 2.2, 41):
        assert abs(np.vdot(measured.steering(azimuth), ideal.steering(azimuth))) > 3.999
    beam = oparc.qcmv(measured, 0, covariance_of(ideal, {33: 30}), mask=[(-60, -40, -20)])
    assert level_db(beam.weights, ideal, 33) < -50


@pytest.mark.parametrize("direction", [(61, 0), (-170, 0), (0, 10)])
def test_a_direction_outside_the_table_is_refused(read, direction):
    measured = read(table_of(oparc.Array.ula(4), np.arange(-60, 61, 5.0)))
    with pytest.raises(ValueError, match="outside the measured table"):
        measured.steering(*direction)


def test_a_constraint_holds_on_the_real_measured_vector(data):
    path = data / "manifold/four-element.csv"
    rows = np.array([r for r in np.genfromtxt(path, delimiter=",") if np.isfinite(r).all()])
    vectors = {row[0]: row[1:].copy().view(complex) for row in rows}
    array = oparc.Array.from_file(path)
    for angle in (-60, -35, 45):
        weights = oparc.control(array, 10, [(angle, -40)]).weights
        ratio = np.vdot(weights, vectors[angle]) / np.vdot(weights, vectors[10])
        assert 20 * np.log10(abs(ratio)) == pytest.approx(-40, abs=1e-3)
