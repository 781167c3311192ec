"""Check the installation, and give the fix for each problem."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..base.installation import companion_python, probe
from ..kernels import build, extension
from .report import Report

_PACKAGES = {
    "sigmf": "SigMF files",
    "matplotlib": "plots",
    "pyqtgraph": "the Pattern Sink",
    "tqdm": "progress bars",
}


class Check(NamedTuple):
    name: str
    finding: str
    fix: str | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="exit with 1 if there is a problem")


def run(options: argparse.Namespace) -> Report:
    here = probe(sys.executable, "numpy", "scipy", "gnuradio.gr", "PyQt5.QtCore", *_PACKAGES)
    python = companion_python()
    theirs = probe(python, "numpy", "gnuradio.gr", "gnuradio.oparc") if python else None
    checks = [
        _gnu_radio(here, theirs),
        _numpy(here, theirs),
        _blas(),
        _kernels(),
        _companion(theirs),
        *_packages(here),
    ]
    lines = []
    for check in checks:
        lines.append(f"{'PROBLEM' if check.fix else 'ok':8}{check.name}: {check.finding}")
        lines += [f"{'':8}Fix: {check.fix}"] if check.fix else []
    fields = {"ok": not any(c.fix for c in checks), "checks": [c._asdict() for c in checks]}
    return Report(lines, fields)


def _gnu_radio(here: dict[str, Any], theirs: dict[str, Any] | None) -> Check:
    if "gnuradio.gr" in here:
        return Check("GNU Radio", f"{here['gnuradio.gr']} in {sys.executable}")
    cause = here["errors"]["gnuradio.gr"][0]
    if theirs is None or "gnuradio.gr" not in theirs:
        fix = "sudo apt install gnuradio, or conda install -c conda-forge gnuradio"
        return Check("GNU Radio", f"not found ({cause}); only the blocks need it", fix)
    return Check(
        "GNU Radio",
        f"{theirs['gnuradio.gr']} is in {theirs['python']}, but not in {sys.executable} ({cause})",
        f"install it in a venv made by: {theirs['python']} -m venv --system-site-packages DIR",
    )


def _numpy(here: dict[str, Any], theirs: dict[str, Any] | None) -> Check:
    ours, built_for = here.get("numpy", "missing"), (theirs or {}).get("numpy")
    if theirs and "numpy" in str(theirs["errors"].get("gnuradio.gr", "")).lower():
        fix = f"{theirs['python']} -m pip uninstall numpy, which uncovers the system's own"
        return Check("NumPy", f"{built_for} is not the one that GNU Radio was built for", fix)
    separate = "No module named" in str(here["errors"].get("gnuradio.gr"))  # then any will do
    if built_for and not separate and ours.split(".")[0] != built_for.split(".")[0]:
        fix = f"{sys.executable} -m pip install numpy=={built_for}"
        return Check("NumPy", f"{ours} here, but GNU Radio was built for {built_for}", fix)
    return Check("NumPy", f"{ours}, with SciPy {here.get('scipy', 'missing')}")


def _blas() -> Check:
    try:
        from threadpoolctl import threadpool_info
    except ImportError:
        fix = f"{sys.executable} -m pip install threadpoolctl"
        return Check(
            "BLAS", "unknown, and its threads cannot be kept off the flowgraph's cores", fix
        )
    found = [entry for entry in threadpool_info() if entry["user_api"] == "blas"]
    if not found and sys.platform != "darwin":
        return Check("BLAS", "the slow reference BLAS", "sudo apt install libopenblas0")
    names = {f"{entry['internal_api']} {entry['version']}" for entry in found}
    return Check("BLAS", ", ".join(sorted(names)) or "Accelerate")


def _kernels() -> Check:
    if extension.native is not None:
        return Check("Kernels", "compiled")
    finding = f"{extension.reason}; SciPy does their work, more slowly"
    if extension.reason not in (extension.MISSING, extension.STALE):
        return Check("Kernels", finding)
    command = shlex.join([sys.executable, build.__file__])
    return Check("Kernels", finding, f"sudo apt install gcc libc6-dev python3-dev; then {command}")


def _companion(theirs: dict[str, Any] | None) -> Check:
    if theirs is None or "block_paths" not in theirs:
        return Check("GRC", "not found", "install GNU Radio, then run: oparc register")
    files = (
        file for path in theirs["block_paths"] for file in Path(path).rglob("oparc_array.block.yml")
    )
    if (found := next(files, None)) is None:
        fix = "oparc register; or, in a checkout, start GRC with scripts/grc"
        return Check("GRC", "does not see the blocks", fix)
    if "gnuradio.oparc" not in theirs:
        finding = f"sees the blocks, but its Python ({theirs['python']}) cannot import them"
        return Check("GRC", finding, "oparc register")
    return Check("GRC", f"sees the blocks in {found.parent}")


def _packages(here: dict[str, Any]) -> Iterator[Check]:
    for name, use in _PACKAGES.items():
        if name in here:
            yield Check(name, here[name])
        elif name != "pyqtgraph" or "gnuradio.gr" in here:
            # Naming NumPy's version stops pip from replacing it
            fix = f"{sys.executable} -m pip install {name} numpy=={here.get('numpy')}"
            yield Check(name, f"missing; needed for {use}", fix)
