import contextlib
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import succeed

HERE = Path(__file__).parent
NEED_GNU_RADIO = [HERE / "blocks", HERE / "widgets", HERE / "examples"]
HAVE_GNU_RADIO = importlib.util.find_spec("gnuradio.gr") is not None

collect_ignore = [] if HAVE_GNU_RADIO else [str(folder) for folder in NEED_GNU_RADIO]


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements, which belong to others and are not in the repository."""
    folder = HERE.parents[1] / "shared/data"
    if not folder.is_dir():
        pytest.skip(f"the real measurements are not at {folder}")
    return folder


class Command:
    """Runs the oparc command in this process, in a scratch folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, *arguments):
        from gnuradio.oparc.cli.main import main

        words = [w for a in arguments for w in (a.split() if isinstance(a, str) else [str(a)])]
        return main(words), *self._capsys.readouterr()

    def __call__(self, *arguments):
        status, out, err = self.run(*arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    def refusal(self, *arguments):
        """The one line of a run that must fail and leave no file behind."""
        before = set(Path().rglob("*"))
        status, out, err = self.run(*arguments)
        assert (status, out, err.count("\n")) == (2, "", 1), err
        assert set(Path().rglob("*")) == before
        return err


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture
def live():
    """Starts a flowgraph around a block, and stops it after the test."""
    from rig import Live

    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Live(*arguments, **options))


@pytest.fixture(scope="session")
def display():
    """The name of a virtual screen."""
    arguments = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@pytest.fixture
def on_screen(display, tmp_path):
    """Runs a script in a process of its own, since Qt cannot be started twice in one."""

    def run(*arguments):
        folders = HERE, HERE.parent / "benchmarks", HERE.parent / "python", tmp_path
        paths = os.pathsep.join(map(str, folders))
        env = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "PYTHONPATH": paths}
        return succeed(sys.executable, *arguments, cwd=tmp_path, HOME=tmp_path, **env)

    return run
