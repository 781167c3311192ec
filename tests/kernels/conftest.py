import pytest
from gnuradio.oparc.kernels import extension


@pytest.fixture
def native():
    """The compiled module, even where OPARC_KERNELS turns it off."""
    return pytest.importorskip("gnuradio.oparc.kernels._native")


@pytest.fixture(params=["compiled", "scipy"])
def either(request, monkeypatch):
    """Runs a test with the compiled loops, and again without."""
    module = request.getfixturevalue("native") if request.param == "compiled" else None
    monkeypatch.setattr(extension, "native", module)
